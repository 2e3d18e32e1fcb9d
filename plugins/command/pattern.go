package command

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// A pattern finds values in a report: in its groups, or if it has none, after its match on the same line.
type pattern struct {
	source string
	re     *regexp.Regexp
	values int
	match  string
}

// compilePatterns returns one pattern for all outputs, or one for each.
func compilePatterns(s *settings) ([]pattern, error) {
	table, isTable := s.Pattern.(map[string]any)
	if !isTable {
		p, err := compilePattern(s.Pattern, len(s.Outputs), s.Match)
		return []pattern{p}, err
	}
	if names := slices.Sorted(maps.Keys(table)); !slices.Equal(names, slices.Sorted(slices.Values(s.Outputs))) {
		return nil, fmt.Errorf("pattern has entries for %q, but the outputs are %q", names, s.Outputs)
	}
	patterns := make([]pattern, len(s.Outputs))
	for i, name := range s.Outputs {
		var err error
		if patterns[i], err = compilePattern(table[name], 1, s.Match); err != nil {
			return nil, err
		}
	}
	return patterns, nil
}

func compilePattern(value any, values int, match string) (pattern, error) {
	source, _ := value.(string)
	if source == "" {
		return pattern{}, errors.New("pattern must be a regular expression, or a table of them by output")
	}
	re, err := regexp.Compile("(?m)" + source)
	if err != nil {
		return pattern{}, fmt.Errorf("pattern '%s': %w", source, err)
	}
	if groups := re.NumSubexp(); groups != 0 && groups != values {
		return pattern{}, fmt.Errorf(`pattern '%s' has %s for %s; write \( for a bracket, and (?:...) for other groups`,
			source, count(groups, "group"), count(values, "output"))
	}
	return pattern{source: source, re: re, values: values, match: match}, nil
}

func readPatterns(patterns []pattern, output string) ([]number, error) {
	output = strings.ReplaceAll(strings.ReplaceAll(plain(output), "\r\n", "\n"), "\r", "\n")
	var numbers []number
	for _, p := range patterns {
		found, err := p.read(output)
		if err != nil {
			return nil, fmt.Errorf("pattern '%s': %w", p.source, err)
		}
		numbers = append(numbers, found...)
	}
	return numbers, nil
}

// maxMatches limits the matches of a pattern in one report.
const maxMatches = 1_000_000

func (p pattern) read(output string) ([]number, error) {
	limit := maxMatches + 1
	if p.match == "first" {
		limit = 1
	}
	matches := p.re.FindAllStringSubmatchIndex(output, limit)
	switch {
	case len(matches) == 0:
		return nil, errors.New("nothing matches")
	case len(matches) > maxMatches:
		return nil, fatalf("it matches more than %d times", maxMatches)
	case len(matches) > 1 && p.match == "only":
		return nil, fatalf(`it matches %d times; narrow it, or set match = "first" or "last"`, len(matches))
	}
	at, read := matches[len(matches)-1], p.readGroups
	if p.re.NumSubexp() == 0 {
		read = p.readAfter
	}
	numbers, err := read(output, at)
	if err != nil {
		return nil, err
	}
	return numbers, checkAnswer(numbers, p.values, "")
}

func (p pattern) readAfter(output string, at []int) ([]number, error) {
	rest, _, _ := strings.Cut(output[at[1]:], "\n")
	if splitsNumber(output, at[1]) {
		return nil, fatalf("it ends inside a number, before %.40q", rest)
	}
	rest = strings.TrimLeft(rest, " \t=:")
	var numbers []number
	for field := range strings.FieldsSeq(rest) {
		if len(numbers) >= p.values {
			break
		}
		for part := range strings.FieldsFuncSeq(strings.TrimRight(field, ".)]"), isSeparator) {
			var ok bool
			if numbers, ok = appendField(numbers, part); !ok {
				return nil, notANumber(rest)
			}
		}
		if len(numbers) > p.values && decimalComma.MatchString(field) {
			return nil, fatalf("%.40q is unclear: %s", field, commaHint)
		}
	}
	return numbers[:min(len(numbers), p.values)], nil
}

func (p pattern) readGroups(output string, at []int) ([]number, error) {
	var numbers []number
	for g := 2; g < len(at); g += 2 {
		start, end := at[g], at[g+1]
		if start < 0 {
			return nil, fatalf("group %d takes no part in the match", g/2)
		}
		group := strings.TrimSpace(output[start:end])
		n := scanNumber(group)
		if group == "" || n.text != group {
			return nil, notANumber(group)
		}
		// Columns may touch, so a digit beside the group is suspect only if the pattern counts none.
		if lostSign(output, start) || lostTail.MatchString(output[end:]) && !endsInBlank(output[:end]) ||
			!countsColumns.MatchString(p.source) && (lostHead.MatchString(output[max(0, start-5):start+1]) || splitsNumber(output, end)) {
			return nil, fatalf("group %d holds %q, which is only part of a number", g/2, group)
		}
		numbers = append(numbers, n)
	}
	return numbers, nil
}

// countsColumns matches a pattern that picks a field by its width, as .{10} and \d{3} do, or by its decimals.
var countsColumns = regexp.MustCompile(`\{\d+\}|\.\.\.|\\d\\d`)

// lostHead matches, up to a group's first character, what a greedy .* takes of a number: digits, or a mantissa.
var lostHead = regexp.MustCompile(`(\d[\d.]|(^|[^.\pL])\.\d|\d\.?[eEdDqQ][-+]?\d|\d\.?[eEdDqQ][-+])$`)

// lostTail matches what a group such as ([0-9.]+) leaves behind: an exponent, or a fraction.
var lostTail = regexp.MustCompile(`^([eEdDqQ][-+]?\d|[-+][123]\d\d($|[^\d.])|\.\d|,\d+($|\s))`)

func endsInBlank(s string) bool { return strings.HasSuffix(s, " ") }

// lostSign reports whether a minus stands right before the digits at i.
func lostSign(s string, i int) bool {
	return i > 0 && s[i-1] == '-' && strings.IndexByte("0123456789.", s[i]) >= 0
}

// splitsNumber reports whether position i is within a number or a name, as after "stress1" in "stress10 = 4".
func splitsNumber(s string, i int) bool {
	if i == 0 || i == len(s) {
		return false
	}
	return lostSign(s, i) || strings.IndexByte("0123456789", s[i-1]) >= 0 && strings.IndexByte("0123456789.", s[i]) >= 0
}

func notANumber(text string) error {
	if troubleWord.MatchString(text) {
		return fmt.Errorf("the program printed %.40q", text)
	}
	return fatalf("%.40q is not a number", text)
}
