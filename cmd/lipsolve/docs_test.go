package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/tomlmodel"
)

// A comment above a fenced block of the manual says what to do with it:
//
//	<!-- run exit=3 needs=gfortran -->   run it, in a folder with examples/ and configs/
//	<!-- file NAME -->                   write it to that folder
//	<!-- output -->                      find each line in what the last run printed; "..." matches anything
var fenced = regexp.MustCompile("(?ms)^(?:<!-- ([^\n]*?) -->\n+)?```(\\w*)\n(.*?)^```$")

func TestManual(t *testing.T) {
	pages, _ := filepath.Glob(filepath.Join(casetest.Root(), "docs", "*.md"))
	readme, _ := filepath.Glob(filepath.Join(casetest.Root(), "README.md"))
	for _, path := range append(pages, readme...) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			source, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			checkLinks(t, path, fenced.ReplaceAllString(string(source), ""))
			p := &page{T: t, dir: t.TempDir()}
			for _, name := range []string{"examples", "configs"} {
				if err := os.CopyFS(filepath.Join(p.dir, name), os.DirFS(filepath.Join(casetest.Root(), name))); err != nil {
					t.Fatal(err)
				}
			}
			p.linkModule()
			for _, block := range fenced.FindAllStringSubmatch(string(source), -1) {
				p.follow(strings.Fields(block[1]), block[2], block[3])
			}
		})
	}
}

type page struct {
	*testing.T
	dir, printed string
}

// linkModule lets the copied examples build against the repository's packages.
func (p *page) linkModule() {
	entries, _ := os.ReadDir(casetest.Root())
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, "go.") || name == "sdk" {
			if err := os.Symlink(filepath.Join(casetest.Root(), name), filepath.Join(p.dir, name)); err != nil {
				p.Skip(err)
			}
		}
	}
}

func (p *page) follow(mark []string, language, content string) {
	switch {
	case len(mark) == 0 && language == "toml":
		p.checkKeys(content)
	case len(mark) == 0:
	case mark[0] == "run":
		p.run(mark[1:], content)
	case mark[0] == "output":
		p.compare(content)
	case mark[0] == "file" && len(mark) == 2:
		path := filepath.Join(p.dir, mark[1])
		if err := cmp.Or(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o700)); err != nil {
			p.Fatal(err)
		}
	default:
		p.Errorf("unknown mark %q", mark)
	}
}

func (p *page) run(options []string, script string) {
	want := "0"
	for _, option := range options {
		switch key, value, _ := strings.Cut(option, "="); key {
		case "exit":
			want = value
		case "needs":
			for tool := range strings.SplitSeq(value, ",") {
				casetest.Tool(p, tool)
			}
		case "imports":
			casetest.Python(p, strings.Split(value, ",")...)
		default:
			p.Errorf("unknown option %q", option)
		}
	}
	var code int
	p.printed, code = shell(p.T, p.dir, script, "PYTHONPATH="+filepath.Join(casetest.Root(), "sdk", "python", "src"))
	if fmt.Sprint(code) != want {
		p.Fatalf("%sexit code %d, want %s:\n%s", script, code, want, p.printed)
	}
}

func (p *page) compare(shown string) {
	squeeze := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	for line := range strings.Lines(shown) {
		pattern := strings.ReplaceAll(regexp.QuoteMeta(squeeze(line)), `\.\.\.`, ".*")
		if !regexp.MustCompile(pattern).MatchString(squeeze(p.printed)) {
			p.Errorf("the page shows %q, but the run printed:\n%s", line, p.printed)
			return
		}
	}
}

// checkKeys takes a fragment of a model: it may be incomplete, but not malformed, and may have no unknown key.
func (p *page) checkKeys(fragment string) {
	path := filepath.Join(p.dir, "fragment.toml")
	if err := os.WriteFile(path, []byte(fragment), 0o600); err != nil {
		p.Fatal(err)
	}
	d := tomlmodel.Open(path)
	if d.Err() != nil {
		p.Errorf("%s%v", fragment, d.Err())
		return
	}
	problem, err := d.Problem()
	if problem != nil {
		err = d.Finish(problem)
	}
	if err != nil && strings.Contains(err.Error(), "unknown key") {
		p.Errorf("%s%v", fragment, err)
	}
}

var link = regexp.MustCompile(`\]\(([^)#:]+)[)#]`)

func checkLinks(t *testing.T, path, prose string) {
	for _, target := range link.FindAllStringSubmatch(regexp.MustCompile("`[^`]*`").ReplaceAllString(prose, ""), -1) {
		if _, err := os.Stat(filepath.Join(filepath.Dir(path), target[1])); err != nil {
			t.Errorf("a link leads nowhere: %s", target[1])
		}
	}
}
