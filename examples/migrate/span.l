%{
#include <stdlib.h>
#include "span.tab.h"
%}
%option noyywrap
%%
[0-9]+   { yylval = atoi(yytext); return NUMBER; }
[hms]    { yylval = *yytext == 'h' ? 3600 : *yytext == 'm' ? 60 : 1; return UNIT; }
","      { return ','; }
[ \t\n]+ ;
%%
