%glr-parser
%expect 0
%expect-rr 2
%define api.pure
%define api.value.type {unsigned long}
%param {struct input *input}
%code requires { struct input; }
%code {
#include "driver.h"
}

%%

whole : block { input->result = $1; } ;
block : block statement { $$ = $1 + $2; } | statement ;
statement
  : type declarator ';' %dprec 2 { $$ = 1UL << 32; }
  | type declarator '=' '{' expr '}' ';' { $$ = 1UL << 32; }
  | expr ';' %dprec 1 { $$ = 1; }
  ;
type : 'x' | 'i' ;
declarator : '*' declarator | direct ;
direct : 'x' | '(' declarator ')' | direct '[' expr ']' ;
expr : sum '=' expr | sum ;
sum : sum '+' product | product ;
product : product '*' unary | unary ;
unary : '*' unary | postfix ;
postfix : 'x' | '0' | '(' expr ')' | postfix '(' expr ')' | postfix '[' expr ']' ;
