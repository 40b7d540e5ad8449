package report

import (
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strings"
)

var (
	looksNumeric = regexp.MustCompile(`^[-+−(']?\d`)
	// inGroups matches a whole number with marks between its thousands, and maybe a
	// fraction of zeros.
	inGroups   = regexp.MustCompile(`^([-+]?[1-9]\d{0,2}(?:(,)\d{3})+)(?:\.0+)?$|^([-+]?[1-9]\d{0,2}(?:(\.)\d{3})+)(?:,0+)?$`)
	inSpaces   = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:['’\pZ]\d{3})+(?:[.,]0+)?$`)
	spacing    = regexp.MustCompile(`['’\pZ]`)
	plainValue = regexp.MustCompile(`^[-+]?(\d{1,40})(?:[.,](\d{0,40}))?([eE][-+]?\d{1,3})?$`)

	noValue = []string{"", "-", "--", "–", "—", "?", "n/a", "#n/a", "na", "nan", "none", "null", "unknown", "inf", "-inf", "sat", "unsat", "infeasible"}
)

// parseValue reads an objective as a spreadsheet writes it. It is false for a cell
// that says there is none, and refuses one that could mean two numbers.
func parseValue(cell string, separator rune) (value int64, ok bool, err error) {
	if slices.Contains(noValue, strings.ToLower(cell)) {
		return 0, false, nil
	}
	// Papers mark a proved optimum with a star, and accountants a negative with brackets.
	text := strings.NewReplacer("−", "-", "–", "-").Replace(strings.TrimSuffix(strings.TrimPrefix(cell, "'"), "*"))
	if inner, found := strings.CutPrefix(text, "("); found && strings.HasSuffix(inner, ")") {
		text = "-" + strings.TrimSuffix(inner, ")")
	}
	if groups := inGroups.FindStringSubmatch(text); groups != nil {
		digits, mark := groups[1]+groups[3], groups[2]+groups[4]
		// Where commas separate cells, they do not start fractions.
		if digits == text && strings.Count(digits, mark) == 1 && (mark != "," || separator != ',') {
			return 0, false, fmt.Errorf("%q may have a decimal mark or one between thousands: write the number without it", cell)
		}
		text = strings.ReplaceAll(digits, mark, "")
	} else if inSpaces.MatchString(text) {
		text = spacing.ReplaceAllString(text, "")
	}
	parts := plainValue.FindStringSubmatch(text)
	if parts == nil {
		return 0, false, fmt.Errorf("%q is not a number", cell)
	}
	number, parsed := new(big.Rat).SetString(strings.Replace(text, ",", ".", 1))
	switch {
	case !parsed || !number.IsInt():
		return 0, false, fmt.Errorf("%q is not a whole number, as objectives are", cell)
	case !number.Num().IsInt64():
		return 0, false, fmt.Errorf("%q does not fit in 64 bits", cell)
	case parts[3] != "" && len(parts[1]+parts[2]) < len(new(big.Int).Abs(number.Num()).String()):
		return 0, false, fmt.Errorf("%q may have lost digits: format the column as whole numbers and save it again", cell)
	}
	return number.Num().Int64(), true, nil
}
