package npy

import (
	"archive/zip"
	"bytes"
	"testing"
)

func TestText(t *testing.T) {
	wrap := func(descr, shape, data string) []byte { return withHeader(dictionary(descr, shape), []byte(data)...) }
	for _, content := range [][]byte{
		[]byte("aé"),
		wrap("|S3", "()", "aé"),
		wrap("|S5", "(1,)", "aé\x00\x00"),
		wrap("<U2", "()", "a\x00\x00\x00\xe9\x00\x00\x00"),
		wrap(">U3", "()", "\x00\x00\x00a\x00\x00\x00\xe9\x00\x00\x00\x00"),
	} {
		if text, err := Text(content); string(text) != "aé" || err != nil {
			t.Errorf("%q: got %q, %v", content, text, err)
		}
	}
	for _, bad := range []struct {
		content  []byte
		sentinel error
		mentions string
	}{
		{wrap("|O", "()", ""), ErrUnsupported, "json.dumps"},
		{wrap("<f8", "()", "12345678"), ErrUnsupported, "<f8"},
		{wrap("<U9999999999", "()", ""), ErrUnsupported, "<U9"},
		{wrap("|S1", "(2,)", "ab"), ErrFormat, "one string"},
		{wrap("|S3", "()", "ab"), ErrFormat, "cut short"},
		{wrap("<U1", "()", "\xff\xff\xff\xff"), ErrFormat, "not a character"},
	} {
		_, err := Text(bad.content)
		wantError(t, err, bad.sentinel, bad.mentions)
	}
}

func TestBothCopiesOfANameAgree(t *testing.T) {
	for _, extra := range []int{0, 20, 3000} {
		var file bytes.Buffer
		writer := zip.NewWriter(&file)
		must(writer.CreateHeader(&zip.FileHeader{Name: "core.npy", Extra: make([]byte, extra)}))
		must(0, writer.Close())
		must(openArchive(file.Bytes()))
		for _, find := range []func(s, sep []byte) int{bytes.Index, bytes.LastIndex} {
			damaged := bytes.Clone(file.Bytes())
			damaged[find(damaged, []byte("core"))] = 'b'
			_, err := openArchive(damaged)
			wantError(t, err, ErrFormat, "copies of this name differ")
		}
	}
}
