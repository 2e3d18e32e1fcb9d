// Bench measures lipsolve beside its peers, checks every answer, and writes the figures into docs/.
//
//	go run ./bench [-limit SECONDS] [SECTION...]
//
// Run it from the repository's root, with the shared cases beside that. A section is one of the tables here, or a
// program in a folder of bench/ that prints Markdown. Its output replaces what stands between the lines
// "<!-- bench SECTION -->" and "<!-- /bench -->" in the docs.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

var limit = flag.Float64("limit", 40, "the most seconds for one run of a table")

var tables = map[string]func() (string, error){
	"gas":         gasBesideSCIP,
	"meshes":      meshesBesideSCIP,
	"gas-4197":    largestNetwork,
	"scaling":     scaling,
	"tree-vs-slr": treeBesideSLR,
	"not-knowing": costOfNotKnowing,
	"kkt":         bilevelBesideSCIP,
	"minlplib":    minlplibBesideSCIP,
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	sections := flag.Args()
	if len(sections) == 0 {
		programs, _ := filepath.Glob("bench/*/main.go")
		sections = slices.Sorted(maps.Keys(tables))
		for _, program := range programs {
			sections = append(sections, filepath.Base(filepath.Dir(program)))
		}
	}
	if err := install(); err != nil {
		log.Fatal(err)
	}
	var failures []error
	for _, section := range sections {
		log.Print("== ", section)
		if err := measure(section); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", section, err))
		}
	}
	if err := errors.Join(failures...); err != nil {
		log.Fatal(err)
	}
}

func measure(section string) error {
	run, ok := tables[section]
	if !ok {
		run = func() (string, error) { return output("go", "run", "./bench/"+section) }
	}
	markdown, err := run()
	fmt.Println(markdown)
	if err != nil {
		return err
	}
	return publish(section, strings.TrimSpace(markdown)+"\n\n"+hardware())
}

// install builds lipsolve, installs the peers, and puts both first on PATH.
func install() error {
	home, err := filepath.Abs(filepath.Join(".tools", "bench"))
	if err != nil {
		return err
	}
	bin := filepath.Join(home, "bin")
	steps := [][]string{
		{"python3", "-m", "venv", home},
		{filepath.Join(bin, "pip"), "install", "--quiet", "--disable-pip-version-check", "-r", "bench/requirements.txt"},
		{"go", "build", "-o", bin, "./cmd/lipsolve"},
	}
	for _, step := range steps {
		if _, err := output(step[0], step[1:]...); err != nil {
			return err
		}
	}
	return os.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH"))
}

func output(program string, args ...string) (string, error) {
	command := exec.Command(program, args...)
	command.Stderr = os.Stderr
	out, err := command.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w", command, err)
	}
	return string(out), err
}
