%option noyywrap nounput noinput never-interactive
%{
#define YY_DECL static int scan(void)
%}
%%
\"([^"\\\x00-\x1F]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*\"    return 's';
-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?            return '0';
true|false|null|[][{}:,]                                  return *yytext;
[ \t\r\n]+                                                ;
.                                                         return '?';
