// The entry points of the Elkhound peers. Tokens are their numbers, and end with a zero.

#include "elkhound_json.h"
#include "elkhound_sum.h"
#include "glr.h"
#include "lexerint.h"

struct Tokens : LexerInterface {
  const unsigned char *next;
  static void advance(LexerInterface *lexer) { lexer->type = *static_cast<Tokens *>(lexer)->next++; }
  NextTokenFunc getTokenFunc() const override { return &advance; }
  string tokenDesc() const override { return "token"; }
  string tokenKindDesc(int) const override { return "token"; }
};

template <class Actions> static unsigned long parse(const unsigned char *next) {
  Tokens tokens;
  tokens.next = next;
  Tokens::advance(&tokens);
  Actions actions;
  GLR parser(&actions, actions.makeTables());
  SemanticValue result;
  return parser.glrParse(tokens, result) ? (unsigned long) result : 0;
}

extern "C" unsigned long json_elkhound(const unsigned char *tokens) { return parse<Json>(tokens); }
extern "C" unsigned long sum_elkhound(const unsigned char *tokens) { return parse<Sum>(tokens); }
