// Prints the value of each line for a calculator in g.gr, or `error`.

#include "g.h"
#include "glr.h"
#include "lexerint.h"
#include <cstdio>
#include <fstream>
#include <iostream>
#include <regex>

// Elkhound's own library does not free all that it has, and frees some with the wrong size.
extern "C" const char *__asan_default_options() { return "new_delete_type_mismatch=0"; }
extern "C" const char *__lsan_default_suppressions() { return "leak:GLR::GLR\nleak:ObjectPool\nleak:SourceLocManager\n"; }

// The number of the token with this name or alias, or -1.
static int kind(const std::string &word) {
  std::ifstream grammar("g.gr");
  std::smatch found;
  static const std::regex token("  ([0-9]+) : (\\w+)(?: \"(.*)\")?;.*");
  for (std::string line; std::getline(grammar, line); )
    if (std::regex_match(line, found, token) && (found[2] == word || found[3] == word)) return std::stoi(found[1]);
  return -1;
}

struct Lexer : LexerInterface {
  std::string rest;

  static void next(LexerInterface *base) {
    Lexer *lexer = static_cast<Lexer *>(base);
    static const std::regex word("[0-9.]+|[a-z]+|\\S");
    std::smatch found;
    lexer->type = lexer->sval = 0;
    if (!std::regex_search(lexer->rest, found, word)) return;
    std::string text = found[0];
    lexer->rest = found.suffix();
    if ((lexer->type = kind(text)) >= 0) return;
    lexer->type = kind(isdigit(text[0]) ? "NUMBER" : "NAME");
    lexer->sval = isdigit(text[0]) ? (SemanticValue) new double(std::stod(text)) : (SemanticValue) new std::string(text);
  }
  NextTokenFunc getTokenFunc() const override { return &next; }
  string tokenDesc() const override { return ""; }
  string tokenKindDesc(int) const override { return ""; }
};

int main() {
  for (Lexer lexer; std::getline(std::cin, lexer.rest); ) {
    GActions actions;
    static ParseTables *tables = actions.makeTables();
    GLR parser(&actions, tables);
    SemanticValue value;
    parser.noisyFailedParse = false;
    Lexer::next(&lexer);
    if (!parser.glrParse(lexer, value)) {
      std::puts("error");
      continue;
    }
    std::printf("%g\n", *(double *) value);
    delete (double *) value;
  }
}
