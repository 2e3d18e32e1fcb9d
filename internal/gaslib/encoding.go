package gaslib

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/lipsolve/lipsolve/internal/text"
)

var (
	declaredEncoding = regexp.MustCompile(`^\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)`)
	// evident matches the encodings that the bytes tell better than a declaration, which editors leave as it was.
	evident = regexp.MustCompile(`^(utf|usascii$|ascii$|latin1$|iso88591$|(windows|cp)1252$)`)
)

// ReadText returns the text of an XML file. Bytes that are not Unicode are read as its declaration says.
func ReadText(path string) (string, error) {
	data, err := text.ReadBytes(path, text.MaxSize)
	if err != nil {
		return "", err
	}
	if found := declaredEncoding.FindSubmatch(data[:min(len(data), 200)]); found != nil && !utf8.Valid(data) {
		if data, err = decode(data, string(found[1])); err != nil {
			return "", text.Errorf(path, 1, "%w", err)
		}
	}
	return text.Decode(path, data)
}

func decode(data []byte, encoding string) ([]byte, error) {
	bare := strings.NewReplacer("-", "", "_", "", " ", "")
	wanted := bare.Replace(strings.ToLower(encoding))
	if evident.MatchString(wanted) {
		return data, nil
	}
	for _, known := range charmap.All {
		if bare.Replace(strings.ToLower(fmt.Sprint(known))) == wanted {
			return known.NewDecoder().Bytes(data)
		}
	}
	return nil, fmt.Errorf("the encoding %s is not supported; save the file as UTF-8", text.Quote(encoding))
}
