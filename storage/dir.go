package storage

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// tempPrefix marks a file that is still being written. Listings leave it out.
const tempPrefix = ".pbfleet-tmp-"

// dirStore keeps each object in a file. It needs only an atomic rename, so
// several machines may share it.
type dirStore struct{ root string }

func openDir(root string) (Store, error) {
	root, err := filepath.Abs(root)
	if err != nil {
		return nil, fmt.Errorf("open store: %w", err)
	}
	return dirStore{root}, nil
}

func (d dirStore) URL(key string) string { return filepath.Join(d.root, key) }

// do calls action with the path of a key's file, and words its error.
func (d dirStore) do(ctx context.Context, verb, key string, action func(path string) error) error {
	if !fs.ValidPath(key) || key == "." {
		return fmt.Errorf("%s %q: not a valid key", verb, key)
	}
	err := ctx.Err()
	if err == nil {
		err = action(d.URL(key))
	}
	if errors.Is(err, fs.ErrNotExist) && verb != "put" {
		err = ErrNotFound
	}
	return describe(verb, d, key, err)
}

func (d dirStore) Put(ctx context.Context, key string, body *io.SectionReader) error {
	return d.do(ctx, "put", key, func(path string) error {
		temp, err := createBeside(path)
		if err != nil {
			return err
		}
		_, err = io.Copy(temp, io.NewSectionReader(body, 0, body.Size()))
		if err = errors.Join(err, temp.Sync(), temp.Close()); err == nil {
			err = os.Rename(temp.Name(), path)
		}
		if err != nil {
			_ = os.Remove(temp.Name())
		}
		return err
	})
}

// createBeside creates a temporary file in path's folder. It tries again where a
// Delete prunes the folder between its creation and the file's.
func createBeside(path string) (file *os.File, err error) {
	folder := filepath.Dir(path)
	for range 100 {
		if err = os.MkdirAll(folder, 0o777); err == nil {
			file, err = os.Create(filepath.Join(folder, tempPrefix+rand.Text()))
		}
		if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrExist) {
			break
		}
	}
	return file, err
}

func (d dirStore) Get(ctx context.Context, key string) (body io.ReadCloser, err error) {
	err = d.do(ctx, "get", key, func(path string) (err error) {
		body, err = os.Open(path)
		return err
	})
	if err != nil {
		return nil, err
	}
	return body, nil
}

func (d dirStore) Stat(ctx context.Context, key string) (object Object, err error) {
	err = d.do(ctx, "stat", key, func(path string) error {
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		if info.IsDir() {
			return ErrNotFound
		}
		object = Object{key, info.Size(), fmt.Sprintf("%x-%x", info.Size(), info.ModTime().UnixNano())}
		return nil
	})
	return object, err
}

func (d dirStore) List(ctx context.Context, prefix, after string) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) {
		folder, _ := path.Split(prefix)
		d.walk(ctx, folder, prefix, after, yield)
	}
}

// walk lists one folder and those below it, and reports whether to go on.
func (d dirStore) walk(ctx context.Context, folder, prefix, after string, yield func(Object, error) bool) bool {
	names, err := d.names(ctx, folder)
	if err != nil {
		yield(Object{}, err)
		return false
	}
	for _, name := range names {
		switch key := folder + name; {
		case !strings.HasPrefix(key, prefix):
		case strings.HasSuffix(key, "/"):
			if !d.walk(ctx, key, prefix, after, yield) {
				return false
			}
		case key > after:
			object, err := d.Stat(ctx, key)
			if !errors.Is(err, ErrNotFound) && (!yield(object, err) || err != nil) {
				return false
			}
		}
	}
	return true
}

// names returns a folder's entries in key order, a folder's with a final slash.
func (d dirStore) names(ctx context.Context, folder string) ([]string, error) {
	entries, err := os.ReadDir(d.URL(folder))
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		err = ctx.Err()
	}
	names := make([]string, 0, len(entries))
	for _, entry := range entries {
		if entry.IsDir() {
			names = append(names, entry.Name()+"/")
		} else if !strings.HasPrefix(entry.Name(), tempPrefix) {
			names = append(names, entry.Name())
		}
	}
	slices.Sort(names)
	return names, describe("list", d, folder, err)
}

func (d dirStore) Folders(ctx context.Context, folder string) ([]string, error) {
	names, err := d.names(ctx, folder)
	var folders []string
	for _, name := range names {
		if name, isFolder := strings.CutSuffix(name, "/"); isFolder {
			folders = append(folders, name)
		}
	}
	return folders, err
}

func (d dirStore) Delete(ctx context.Context, keys ...string) error {
	for _, key := range keys {
		if err := d.do(ctx, "delete", key, os.Remove); err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
		// As in a bucket, a folder exists only while it holds something.
		for folder := path.Dir(key); folder != "." && syscall.Rmdir(d.URL(folder)) == nil; {
			folder = path.Dir(folder)
		}
	}
	return nil
}
