//go:build !purego

package kernel

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// The generator writes above each kernel the extensions that it uses. A machine
// that has them all cannot show a missing check, so this reads the source.
func TestDispatchChecksEveryExtensionThatTheKernelsUse(t *testing.T) {
	read := func(name string) string {
		text, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	checked := map[string][]string{"": {"CMOV", "CPUID", "MMX+", "SSE", "SSE2"}} // on every amd64
	checked["AVX2"] = append([]string{"AVX"}, checked[""]...)
	for _, unit := range regexp.MustCompile(`Has(AVX2|AVX512) +=(.*)`).FindAllStringSubmatch(read("cpu_amd64.go"), -1) {
		if strings.HasPrefix(unit[2], " HasAVX2 &&") {
			checked[unit[1]] = slices.Clone(checked["AVX2"])
		}
		for _, flag := range regexp.MustCompile(`X86\.Has(\w+)`).FindAllStringSubmatch(unit[2], -1) {
			checked[unit[1]] = append(checked[unit[1]], flag[1])
		}
	}
	files, _ := filepath.Glob("*_amd64.s")
	kernels := 0
	for _, file := range files {
		for _, kernel := range regexp.MustCompile(`// Requires: (.*)\nTEXT ·(\w+)`).FindAllStringSubmatch(read(file), -1) {
			kernels++
			unit := regexp.MustCompile(`AVX2|AVX512`).FindString(kernel[2])
			for extension := range strings.SplitSeq(strings.ReplaceAll(kernel[1], "FMA3", "FMA"), ", ") {
				if !slices.Contains(checked[unit], extension) {
					t.Errorf("%s uses %s, which is not checked", kernel[2], extension)
				}
			}
		}
	}
	if kernels == 0 {
		t.Fatal("no kernel was found")
	}
}
