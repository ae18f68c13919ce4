// A calculator with C actions, and Yacc's precedence declarations.

%require "3.8"
%glr-parser
%expect 0
%expect-rr 0
%define api.pure
%define api.token.prefix {TOK_}
%define parse.error detailed
%param {void *scanner}
%parse-param {double *result}

%code requires {
#include <stddef.h>
#include <math.h>
#include <stdlib.h>
typedef struct { double *items; size_t count; } yard_list_double;
}

%union {
  double as_double;
  yard_list_double as_list_double;
}

%code provides {
int yylex(YYSTYPE *value, void *scanner);
void yyerror(void *scanner, double *result, const char *message);
}

%code {
#ifndef YYMAXDEPTH
#define YYMAXDEPTH 100000000
#endif

#include <stdlib.h>
#include <string.h>

// Makes room for one more item. A list's storage doubles when its length is a power of two.
static void *yard_grow(void *items, size_t count, size_t size) {
  if (!(count & (count - 1)) && !(items = realloc(items, (count ? 2 * count : 1) * size))) abort();
  return items;
}
#ifdef __cplusplus
#define YARD_ITEMS(list) (decltype((list).items))
#else
#define YARD_ITEMS(list)
#endif
#define YARD_PUSH(list, item) \
  ((list).items = YARD_ITEMS(list) yard_grow((list).items, (list).count, sizeof *(list).items), (list).items[(list).count++] = (item))

// These free the values that no action takes.
static inline void yard_drop_list_double(const void *place) { yard_list_double const *value = (yard_list_double const *) place; free((*value).items); }
}

// %token NUMBER /[0-9]+(\.[0-9]+)?/ -> double { strtod(text, NULL) } ;
%token <as_double> NUMBER
%token MAX "max"
%type <as_double> expr comma_expr
%type <as_list_double> many_comma_expr
%destructor { yard_drop_list_double(&$$); } many_comma_expr

%left '+' '-'
%left '*' '/'
%right '^'

%start yard_start

%%

yard_start
  : expr { *result = $1; }
  ;

// An arithmetic expression. A sign binds as a power does, so `-2^2` is -4.
expr
  : expr[a] '+' expr[b] {
#line 19 "g.yrd"
      $$ = $a + $b; }
  | expr[a] '-' expr[b] {
#line 20 "g.yrd"
      $$ = $a - $b; }
  | expr[a] '*' expr[b] {
#line 21 "g.yrd"
      $$ = $a * $b; }
  | expr[a] '/' expr[b] {
#line 22 "g.yrd"
      $$ = $a / $b; }
  | expr[a] '^' expr[b] {
#line 23 "g.yrd"
      $$ = pow($a, $b); }
  | '-' expr[a] %prec '^' {
#line 24 "g.yrd"
      $$ = -$a; }
  | "max" '(' expr[first] many_comma_expr[rest] ')' {
#line 26 "g.yrd"
      $$ = $first;
      for (size_t i = 0; i < $[rest].count; i++) $$ = fmax($$, $[rest].items[i]);
      free($[rest].items);
    }
  | '(' expr ')' { $$ = $2; }
  | NUMBER { $$ = $1; }
  ;

comma_expr
  : ',' expr { $$ = $2; }
  ;

many_comma_expr
  : %empty { $$ = (yard_list_double){ 0 }; }
  | many_comma_expr comma_expr { $$ = $1; YARD_PUSH($$, $2); }
  ;

%%
