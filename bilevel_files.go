package lipsolve

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/lipsolve/lipsolve/internal/amplmod"
	"github.com/lipsolve/lipsolve/internal/mps"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

func init() {
	registerReader(reader{extension: ".mod", read: readMod})
	registerReader(reader{extension: ".mps", takesSecond: true, read: readMPS})
}

func readMod(in input) (*model.Problem, error) {
	source, err := text.Read(in.path)
	if err != nil {
		return nil, err
	}
	return amplmod.Read(in.path, source)
}

func readMPS(in input) (*model.Problem, error) {
	source, err := text.Read(in.path)
	if err != nil {
		return nil, err
	}
	p, err := mps.Read(in.path, source)
	if err != nil {
		return nil, err
	}
	if in.second == "" {
		if in.second, err = auxiliaryBeside(in.path); in.second == "" {
			return p, err
		}
	}
	if source, err = text.Read(in.second); err != nil {
		return nil, err
	}
	return p, mps.AddFollower(p, in.path, in.second, source)
}

// auxiliaryBeside finds the auxiliary file as MibS does, by the extension .aux and then .txt, but in any letter
// case. A .txt counts only if it begins like an auxiliary file. The path is empty if there is none.
func auxiliaryBeside(path string) (string, error) {
	stem := strings.TrimSuffix(path, filepath.Ext(path))
	if _, err := os.Lstat(stem + ".aux"); !errors.Is(err, fs.ErrNotExist) {
		return stem + ".aux", nil
	}
	entries, err := os.ReadDir(filepath.Dir(path))
	if err != nil {
		return "", text.FileError(filepath.Dir(path), err)
	}
	found := ""
	for _, entry := range entries {
		switch beside := filepath.Join(filepath.Dir(path), entry.Name()); {
		case strings.EqualFold(entry.Name(), filepath.Base(stem)+".aux"):
			return beside, nil
		case strings.EqualFold(entry.Name(), filepath.Base(stem)+".txt"):
			if source, err := text.Read(beside); err == nil && mps.IsAuxiliary(source) {
				found = beside
			}
		}
	}
	return found, nil
}
