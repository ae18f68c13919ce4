/* The scanner and the entry point of a Bison peer. Tokens in memory are characters, and a digit is a number. */

struct input { const unsigned char *next; unsigned long result; };

static void yyerror(struct input *input, const char *message) {}

#ifdef FROM_TEXT
#undef yylex
#include "json_scanner.h"
#define yylex(value, input) scan()

/* The text ends with two zeros, so that flex scans it in place. */
unsigned long ENTRY(char *text, size_t size) {
  struct input input;
  YY_BUFFER_STATE buffer = yy_scan_buffer(text, size);
  int failed = yyparse(&input);
  yy_delete_buffer(buffer);
  return failed ? 0 : input.result;
}
#else
static inline int yylex(YYSTYPE *value, struct input *input) {
  int token = *input->next++;
#ifdef DIGITS_HAVE_VALUES
  if (token >= '0' && token <= '9') { *value = token - '0'; return '0'; }
#endif
  return token;
}

/* The tokens end with a zero. */
unsigned long ENTRY(const unsigned char *tokens) {
  struct input input = { tokens, 0 };
  return yyparse(&input) ? 0 : input.result;
}
#endif
