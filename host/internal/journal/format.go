package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/model"
)

// A journal is text. After its header, each line is a checksum, a kind and tab-separated fields:
//
//	function   ID  JSON
//	output     SETUP  "file"
//	evaluated  ID  x...  then  y...  errors...,  or  undefined,  or  "reason"
//	imported   as evaluated
//
// A damaged line costs only itself, and a later line for a point replaces an earlier one.
const (
	headerStart = "lipsolve journal "
	header      = headerStart + "1\n"

	kindFunction  = "function"
	kindOutput    = "output"
	kindEvaluated = "evaluated"
	kindImported  = "imported"
	undefined     = "undefined"

	checksumDigits = 8
	longestLine    = 16 << 20
	// maxNumbers bounds the memory that a journal takes once it is read; see Function.rowNumbers.
	maxNumbers = 50_000_000
)

var (
	errDamaged  = errors.New("damaged")
	errLongLine = fmt.Errorf("a line is longer than the limit of %d MiB", longestLine>>20)
	errFull     = fmt.Errorf("its evaluations pass the limit of %d million numbers", maxNumbers/1_000_000)
)

func checksum(body []byte) []byte { return fmt.Appendf(nil, "%08x", crc32.ChecksumIEEE(body)) }

func appendLine(lines []byte, fields ...string) []byte {
	body := []byte(strings.Join(fields, "\t"))
	return append(append(append(append(lines, checksum(body)...), '\t'), body...), '\n')
}

func splitLine(line []byte) ([]string, error) {
	line = bytes.TrimRight(line, "\r\n")
	if len(line) <= checksumDigits || !bytes.Equal(line[:checksumDigits], checksum(line[checksumDigits+1:])) {
		return nil, errDamaged
	}
	fields := strings.Split(string(line[checksumDigits+1:]), "\t")
	if len(fields) < 3 {
		return nil, errDamaged
	}
	return fields, nil
}

func appendFunction(lines []byte, f *Function) []byte {
	description, _ := json.Marshal(f) // strings only
	return appendLine(lines, kindFunction, f.id(), string(description))
}

func appendRecord(lines []byte, id string, r *Record) []byte {
	fields := []string{kindEvaluated, id}
	if r.Imported {
		fields[0] = kindImported
	}
	fields = append(fields, formatNumbers(r.X)...)
	switch r.Outcome {
	case model.Defined:
		fields = append(append(fields, formatNumbers(r.Y)...), formatNumbers(r.Error)...)
	case model.Undefined:
		fields = append(fields, undefined)
	default:
		fields = append(fields, strconv.Quote(r.Reason))
	}
	return appendLine(lines, fields...)
}

func formatNumbers(numbers []float64) []string {
	words := make([]string, len(numbers))
	for i, x := range numbers {
		words[i] = strconv.FormatFloat(x, 'g', -1, 64)
	}
	return words
}

// parseRecord reads the fields after the ID. The error bounds may be left out.
func parseRecord(fields []string, n, m int) (Record, error) {
	var r Record
	last := fields[len(fields)-1]
	switch {
	case len(fields) == n+1 && last == undefined:
		r.Outcome, fields = model.Undefined, fields[:n]
	case len(fields) == n+1 && strings.HasPrefix(last, `"`):
		r.Outcome, fields = model.Failed, fields[:n]
		r.Reason, _ = strconv.Unquote(last)
	case len(fields) == n+m || len(fields) == n+2*m:
		r.Outcome = model.Defined
	default:
		return r, errDamaged
	}
	numbers := make([]float64, n+2*m)
	for i, field := range fields {
		x, err := strconv.ParseFloat(field, 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) || i >= n+m && x < 0 {
			return r, errDamaged
		}
		numbers[i] = x
	}
	r.X, r.Y, r.Error = numbers[:n], numbers[n:n+m], numbers[n+m:]
	return r, nil
}
