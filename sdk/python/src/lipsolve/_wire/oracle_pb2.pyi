from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
KIND_AFFINE: Kind
KIND_CURVATURE: Kind
KIND_LIPSCHITZ: Kind
KIND_RANGE: Kind
KIND_SLOPES: Kind
KIND_UNSPECIFIED: Kind
SEVERITY_CRASHED: Severity
SEVERITY_FATAL: Severity
SEVERITY_UNSPECIFIED: Severity

class BoundRequest(_message.Message):
    __slots__ = ["boxes", "instances"]
    BOXES_FIELD_NUMBER: _ClassVar[int]
    INSTANCES_FIELD_NUMBER: _ClassVar[int]
    boxes: _containers.RepeatedScalarFieldContainer[float]
    instances: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, instances: _Optional[_Iterable[int]] = ..., boxes: _Optional[_Iterable[float]] = ...) -> None: ...

class BoundResponse(_message.Message):
    __slots__ = ["failures", "knowledge", "undefined", "warnings"]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    KNOWLEDGE_FIELD_NUMBER: _ClassVar[int]
    UNDEFINED_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    failures: _containers.RepeatedCompositeFieldContainer[Failure]
    knowledge: Knowledge
    undefined: _containers.RepeatedScalarFieldContainer[int]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, knowledge: _Optional[_Union[Knowledge, _Mapping]] = ..., undefined: _Optional[_Iterable[int]] = ..., failures: _Optional[_Iterable[_Union[Failure, _Mapping]]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class DescribeRequest(_message.Message):
    __slots__ = ["dir", "instances", "tolerance"]
    DIR_FIELD_NUMBER: _ClassVar[int]
    INSTANCES_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    dir: str
    instances: _containers.RepeatedCompositeFieldContainer[Instance]
    tolerance: float
    def __init__(self, instances: _Optional[_Iterable[_Union[Instance, _Mapping]]] = ..., dir: _Optional[str] = ..., tolerance: _Optional[float] = ...) -> None: ...

class DescribeResponse(_message.Message):
    __slots__ = ["descriptions", "warnings"]
    DESCRIPTIONS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    descriptions: _containers.RepeatedCompositeFieldContainer[Description]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, descriptions: _Optional[_Iterable[_Union[Description, _Mapping]]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class Description(_message.Message):
    __slots__ = ["cheap", "files", "inputs", "known", "outputs", "refusal", "reports", "whole_numbers"]
    CHEAP_FIELD_NUMBER: _ClassVar[int]
    FILES_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    KNOWN_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    REPORTS_FIELD_NUMBER: _ClassVar[int]
    WHOLE_NUMBERS_FIELD_NUMBER: _ClassVar[int]
    cheap: bool
    files: _containers.RepeatedScalarFieldContainer[str]
    inputs: _containers.RepeatedScalarFieldContainer[str]
    known: Knowledge
    outputs: _containers.RepeatedScalarFieldContainer[str]
    refusal: str
    reports: int
    whole_numbers: bool
    def __init__(self, refusal: _Optional[str] = ..., inputs: _Optional[_Iterable[str]] = ..., outputs: _Optional[_Iterable[str]] = ..., known: _Optional[_Union[Knowledge, _Mapping]] = ..., reports: _Optional[int] = ..., cheap: bool = ..., whole_numbers: bool = ..., files: _Optional[_Iterable[str]] = ...) -> None: ...

class EvaluateRequest(_message.Message):
    __slots__ = ["instances", "timeout", "x"]
    INSTANCES_FIELD_NUMBER: _ClassVar[int]
    TIMEOUT_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    instances: _containers.RepeatedScalarFieldContainer[int]
    timeout: float
    x: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, instances: _Optional[_Iterable[int]] = ..., x: _Optional[_Iterable[float]] = ..., timeout: _Optional[float] = ...) -> None: ...

class EvaluateResponse(_message.Message):
    __slots__ = ["error", "failures", "undefined", "warnings", "y"]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    UNDEFINED_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    error: _containers.RepeatedScalarFieldContainer[float]
    failures: _containers.RepeatedCompositeFieldContainer[Failure]
    undefined: _containers.RepeatedScalarFieldContainer[int]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    y: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, y: _Optional[_Iterable[float]] = ..., error: _Optional[_Iterable[float]] = ..., undefined: _Optional[_Iterable[int]] = ..., failures: _Optional[_Iterable[_Union[Failure, _Mapping]]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class Failure(_message.Message):
    __slots__ = ["index", "message", "severity"]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    SEVERITY_FIELD_NUMBER: _ClassVar[int]
    index: int
    message: str
    severity: Severity
    def __init__(self, index: _Optional[int] = ..., message: _Optional[str] = ..., severity: _Optional[_Union[Severity, str]] = ...) -> None: ...

class Instance(_message.Message):
    __slots__ = ["error", "id", "inputs", "integer", "name", "outputs", "params"]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    INTEGER_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    PARAMS_FIELD_NUMBER: _ClassVar[int]
    error: _containers.RepeatedScalarFieldContainer[float]
    id: int
    inputs: int
    integer: _containers.RepeatedScalarFieldContainer[bool]
    name: str
    outputs: _containers.RepeatedScalarFieldContainer[str]
    params: str
    def __init__(self, id: _Optional[int] = ..., name: _Optional[str] = ..., params: _Optional[str] = ..., inputs: _Optional[int] = ..., integer: _Optional[_Iterable[bool]] = ..., outputs: _Optional[_Iterable[str]] = ..., error: _Optional[_Iterable[float]] = ...) -> None: ...

class Knowledge(_message.Message):
    __slots__ = ["above", "above_counts", "below", "below_counts", "curvature", "lipschitz_1", "lipschitz_2", "lipschitz_inf", "per_input", "range", "slopes"]
    ABOVE_COUNTS_FIELD_NUMBER: _ClassVar[int]
    ABOVE_FIELD_NUMBER: _ClassVar[int]
    BELOW_COUNTS_FIELD_NUMBER: _ClassVar[int]
    BELOW_FIELD_NUMBER: _ClassVar[int]
    CURVATURE_FIELD_NUMBER: _ClassVar[int]
    LIPSCHITZ_1_FIELD_NUMBER: _ClassVar[int]
    LIPSCHITZ_2_FIELD_NUMBER: _ClassVar[int]
    LIPSCHITZ_INF_FIELD_NUMBER: _ClassVar[int]
    PER_INPUT_FIELD_NUMBER: _ClassVar[int]
    RANGE_FIELD_NUMBER: _ClassVar[int]
    SLOPES_FIELD_NUMBER: _ClassVar[int]
    above: _containers.RepeatedScalarFieldContainer[float]
    above_counts: _containers.RepeatedScalarFieldContainer[int]
    below: _containers.RepeatedScalarFieldContainer[float]
    below_counts: _containers.RepeatedScalarFieldContainer[int]
    curvature: _containers.RepeatedScalarFieldContainer[float]
    lipschitz_1: _containers.RepeatedScalarFieldContainer[float]
    lipschitz_2: _containers.RepeatedScalarFieldContainer[float]
    lipschitz_inf: _containers.RepeatedScalarFieldContainer[float]
    per_input: _containers.RepeatedScalarFieldContainer[float]
    range: _containers.RepeatedScalarFieldContainer[float]
    slopes: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, lipschitz_1: _Optional[_Iterable[float]] = ..., lipschitz_2: _Optional[_Iterable[float]] = ..., lipschitz_inf: _Optional[_Iterable[float]] = ..., per_input: _Optional[_Iterable[float]] = ..., slopes: _Optional[_Iterable[float]] = ..., curvature: _Optional[_Iterable[float]] = ..., range: _Optional[_Iterable[float]] = ..., below_counts: _Optional[_Iterable[int]] = ..., above_counts: _Optional[_Iterable[int]] = ..., below: _Optional[_Iterable[float]] = ..., above: _Optional[_Iterable[float]] = ...) -> None: ...

class Kind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Severity(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
