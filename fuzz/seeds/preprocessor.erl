-module(m).
-ifdef(A).
-define(F(X), {??X, ?G}).
-elif(?V > 16#2 andalso not defined(B)).
-define(F, $\n).
-else.
-undef(F).
-endif.
f(A) -> ?F(fun() -> 'q' end, 1.5e3), ?FUNCTION_NAME. % c
