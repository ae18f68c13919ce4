%define api.pure
%define api.value.type {unsigned long}
%param {struct input *input}
%code requires { struct input; }
%code {
#define DIGITS_HAVE_VALUES
#include "driver.h"
}

%%

whole : sum { input->result = $1; } ;
sum : sum '+' product { $$ = $1 + $3; } | sum '-' product { $$ = $1 - $3; } | product ;
product : product '*' factor { $$ = $1 * $3; } | factor ;
factor : '0' | '-' factor { $$ = -$2; } | '(' sum ')' { $$ = $2; } ;
