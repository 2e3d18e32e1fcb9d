package text

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestDecodeGivesTheSameTextForEveryEncoding(t *testing.T) {
	const clean = "a = “Länge”\nb = 2\n"
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			data, err := e.NewEncoder().Bytes([]byte(strings.ReplaceAll(clean, "\n", end)))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := Decode("f", data); got != clean {
				t.Errorf("%v with %q: %q, %v", e, end, got, err)
			}
		}
	}
}

func TestDecodeKeepsAFirstLetterThatIsNotUTF8(t *testing.T) {
	if got, _ := Decode("f", []byte("\xc4 = 1")); got != "Ä = 1" {
		t.Error(got)
	}
}

func TestReadRefusals(t *testing.T) {
	dir := t.TempDir()
	large, binary := filepath.Join(dir, "large"), filepath.Join(dir, "binary")
	for _, path := range []string{large, binary} {
		if err := os.WriteFile(path, []byte("ab\ncd\x00"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Truncate(large, MaxSize+1); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{dir: ": this is a folder", large: ": the file is larger", binary: ":2: this is not a text"} {
		if _, err := Read(path); err == nil || !strings.HasPrefix(err.Error(), path+want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestNearest(t *testing.T) {
	choices := []string{"lipschitz", "slopes", "tol", "gap", "x", "minimize", "maximize"}
	for word, want := range map[string]string{
		"lipshitz": "lipschitz", "TOL": "tol", "gpa": "gap", "minimise": "minimize", "y": "", "X": "x", "banana": "", "": "",
	} {
		if got := Nearest(word, choices); got != want {
			t.Errorf("%q: got %q, want %q", word, got, want)
		}
	}
}

func TestNumber(t *testing.T) {
	if v, err := Number("−1.5e−1"); v != -0.15 {
		t.Error(v, err)
	}
	for word, want := range map[string]string{"1,5": "decimal comma", "nan": "not a number", "0x1p2": "not a number", "1e999": "range"} {
		if _, err := Number(word); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", word, err)
		}
	}
}

func TestSafeAndExcerpt(t *testing.T) {
	if got := Safe("a\x1b[2J\u202e\n圧"); got != `a\x1b[2J\u202e\n圧` {
		t.Error(got)
	}
	if got := Excerpt("one\n圧 + y\nthree", 10); got != "    圧 + y\n         ^" {
		t.Error(got)
	}
}

func TestParseJSON(t *testing.T) {
	var got map[string]float64
	if err := ParseJSON("f", "{\"a\\\"−\":\u00a0−1e−1}", &got); err != nil || got[`a"−`] != -0.1 {
		t.Error(got, err)
	}
	for source, want := range map[string]string{
		"{\n“a”: 1}": "f:2: “ is a typographic quote", `{"a": 1,5}`: "f:1: this looks like a decimal comma", `{"a": 1×2}`: "found '×'",
		`{"a": "1"}`: "f:1: a JSON string does not belong", "": "f:1: this is not JSON", strings.Repeat("[", 1e6): "depth",
	} {
		if err := ParseJSON("f", source, &got); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %v, want %s", source, err, want)
		}
	}
}

func FuzzParseJSON(f *testing.F) {
	f.Add(`{"a\"": [−1, 2,5]}`)
	f.Fuzz(func(t *testing.T, source string) {
		var got, want any
		err := ParseJSON("f", source, &got)
		if json.Unmarshal([]byte(source), &want) == nil && (err != nil || !reflect.DeepEqual(got, want)) {
			t.Errorf("%q gives %v, %v", source, got, err)
		}
	})
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\nb", "\xff\xfea\x00", "\xef\xbb\xbf\xe4", "\x00\x00\xfe\xff"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if s, err := Decode("f", data); err == nil && (!utf8.ValidString(s) || strings.ContainsAny(s, "\r\x00")) {
			t.Errorf("%q gives %q", data, s)
		}
	})
}
