package host

import (
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/lipsolve/lipsolve/host/internal/launch"
)

// watcher notices that files change during a run, after which an oracle's values may be those of two functions.
type watcher struct {
	lock  sync.Mutex
	files map[string]*fileState
}

// quick knows scripts and tables by their contents, and does not make every start read large programs.
var quick = digester{hashed: 256 << 10}

// add watches those of the paths that are regular files.
func (w *watcher) add(paths ...string) {
	w.lock.Lock()
	defer w.lock.Unlock()
	if w.files == nil {
		w.files = map[string]*fileState{}
	}
	for _, path := range paths {
		if w.files[path] != nil {
			continue
		}
		if state, err := quick.file(path); err == nil && state.info != nil {
			w.files[path] = state
		}
	}
}

// addCommand watches a command's program and scripts.
func (w *watcher) addCommand(command []string, dir string) {
	for i, word := range command {
		if i == 0 || isScript(word) {
			w.add(inFolder(dir, word))
		}
	}
	if len(command) > 0 {
		if path, err := launch.Find(command[0], dir); err == nil {
			w.add(path)
		}
	}
}

// check names a file that is no longer as it was.
func (w *watcher) check() error {
	w.lock.Lock()
	defer w.lock.Unlock()
	for _, path := range slices.Sorted(maps.Keys(w.files)) {
		if before := w.files[path]; before.touched() {
			now, err := quick.file(path)
			if err != nil || now.digest != before.digest {
				return fmt.Errorf("%s changed during the run", path)
			}
			w.files[path] = now
		}
	}
	return nil
}
