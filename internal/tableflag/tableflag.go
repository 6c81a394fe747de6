// Package tableflag words the options of package table as the command's flags.
package tableflag

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/tensorail/tensorail/sampling/table"
)

// Name writes a setting as it is typed in a shell, such as --ignore 'body mass'.
func Name(setting table.Setting) string {
	flag := "-"
	for _, char := range setting.Option {
		if unicode.IsUpper(char) {
			flag += "-"
		}
		flag += string(unicode.ToLower(char))
	}
	switch value := setting.Value.(type) {
	case nil:
		return flag
	case table.Header:
		if value == table.NoHeader {
			return flag + " no"
		}
		return flag + " yes"
	case rune:
		return flag + " " + forShell(string(value))
	case string:
		if setting.Option == "Missing" {
			return flag + "=" + forShell(value) // it often starts with a minus
		}
		// A list of columns is read as a line of CSV.
		if strings.ContainsAny(value, `,"`) {
			value = `"` + strings.ReplaceAll(value, `"`, `""`) + `"`
		}
		return flag + " " + forShell(value)
	}
	return fmt.Sprint(flag, " ", setting.Value)
}

func forShell(text string) string {
	if strings.ContainsAny(text, " ?*#$&|;<>()!`\\'\"[]{}~") {
		return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	}
	return text
}
