/* Prints the seconds that Bison's parser takes on tokens in memory. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include "parser.c"

static const int codes[] = { TOKEN_CODES };
static short *next;

int yylex(YYSTYPE *value, void *scanner) { return *next++; }
void yyerror(void *scanner, const char *message) { fputs(message, stderr); }

int main(void) {
  FILE *file = fopen("input", "rb");
  fseek(file, 0, SEEK_END);
  short *tokens = next = calloc(ftell(file) + 1, sizeof *tokens);
  rewind(file);
  for (int number; (number = getc(file)) != EOF;) *tokens++ = codes[number];
  struct timespec start, end;
  clock_gettime(CLOCK_MONOTONIC, &start);
  int failed = yyparse(NULL);
  clock_gettime(CLOCK_MONOTONIC, &end);
  printf("%f\n", end.tv_sec - start.tv_sec + (end.tv_nsec - start.tv_nsec) / 1e9);
  return failed;
}
