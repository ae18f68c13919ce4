// Reads a path from each line, and prints "valid" or the first error of go/parser.
package main

import (
	"bufio"
	"fmt"
	"go/parser"
	"go/token"
	"os"
)

func main() {
	for paths := bufio.NewScanner(os.Stdin); paths.Scan(); {
		_, err := parser.ParseFile(token.NewFileSet(), paths.Text(), nil, 0)
		if err == nil {
			fmt.Println("valid")
		} else {
			fmt.Printf("%q\n", err)
		}
	}
}
