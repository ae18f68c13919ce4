%define api.pure
%define api.value.type {unsigned long}
%param {struct input *input}
%code requires { struct input; }
%code {
#include "driver.h"
}

%%

document : value { input->result = $1; } ;
value
  : 's' { $$ = 1; } | '0' { $$ = 1; } | 't' { $$ = 1; } | 'f' { $$ = 1; } | 'n' { $$ = 1; }
  | '{' '}' { $$ = 1; } | '{' members '}' { $$ = $2 + 1; }
  | '[' ']' { $$ = 1; } | '[' elements ']' { $$ = $2 + 1; }
  ;
members : 's' ':' value { $$ = $3; } | members ',' 's' ':' value { $$ = $1 + $5; } ;
elements : value | elements ',' value { $$ = $1 + $3; } ;
