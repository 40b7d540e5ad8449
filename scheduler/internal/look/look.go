// Package look holds the style and script that the HTML report and the dashboard share.
package look

import _ "embed"

// Style is a style sheet.
//
//go:embed look.css
var Style string

// Script defines the functions that build elements.
//
//go:embed look.js
var Script string
