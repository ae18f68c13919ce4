/* Prints spans of time in seconds: "1h 30m" is 5400. */
%{
#include <stdio.h>
int yylex(void);
static void yyerror(const char *message) { fprintf(stderr, "%s\n", message); }
%}
%token NUMBER UNIT
%%
spans : span           { printf("%d\n", $1); }
      | spans ',' span { printf("%d\n", $3); }
      ;
span  : part
      | span part      { $$ = $1 + $2; }
      ;
part  : NUMBER UNIT    { $$ = $1 * $2; }
      ;
%%
int main(void) { return yyparse(); }
