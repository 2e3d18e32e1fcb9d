//go:build unix

package conformance

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

func python(t *testing.T, args ...string) *exec.Cmd {
	cmd := exec.Command(casetest.Python(t, "grpc", "google.protobuf", "pytest", "numpy"), args...)
	cmd.Dir = filepath.Join(casetest.Root(), "sdk", "python")
	cmd.Env = append(os.Environ(), "PYTHONPATH="+filepath.Join(cmd.Dir, "src"))
	return cmd
}

func TestPythonsOwnTests(t *testing.T) {
	cmd := python(t, "-m", "pytest", "-q", "-p", "no:cacheprovider")
	cmd.Env = append(cmd.Env, "PATH="+filepath.Dir(casetest.Binary(t))+string(os.PathListSeparator)+os.Getenv("PATH"))
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestPythonMessagesAreUpToDate(t *testing.T) {
	const dump = "import sys; from lipsolve._wire import oracle_pb2 as m; sys.stdout.buffer.write(m.DESCRIPTOR.serialized_pb)"
	var got descriptorpb.FileDescriptorProto
	if err := proto.Unmarshal(must(python(t, "-c", dump).Output())(t), &got); err != nil {
		t.Fatal(err)
	}
	want := protodesc.ToFileDescriptorProto(protocol.File_oracle_proto)
	got.Name = want.Name
	for _, message := range want.MessageType {
		for _, field := range message.Field {
			field.JsonName = nil
		}
	}
	if !proto.Equal(&got, want) {
		t.Error("oracle.proto has changed; sdk/python/src/lipsolve/_wire/__init__.py says how to generate the messages")
	}
}
