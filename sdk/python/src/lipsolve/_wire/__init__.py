"""The protocol's messages, generated in sdk/python by

    protoc -Ilipsolve/_wire=../protocol --python_out=src --pyi_out=src lipsolve/_wire/oracle.proto

Use protoc 3.21: its code runs on protobuf 3.20 and later, whereas newer code refuses any runtime older than itself.
"""
