grammar Script;

script
    : statement* EOF
    ;

// An `else` goes to the nearest `if`.
statement
    : 'if' test=sum 'then' statement
    | 'if' test=sum 'then' statement_2 'else' statement
    | modifiers target=place '=' value=sum ';'
    ;

statement_2
    : 'if' test=sum 'then' statement_2 'else' statement_2
    | modifiers target=place '=' value=sum ';'
    ;

modifiers
    : 'local'? 'const'?
    ;

sum
    : <assoc=right> sum '^' sum
    | sum ( '+' | '-' ) sum
    | place
    | NUMBER
    ;

place
    : NAME
    | place '.' NAME
    ;

NAME : [_a-z]+ ;
NUMBER : [0-9]+ ;
SKIPPED : [\t-\r \u0085\u00A0\u1680\u2000-\u200A\u2028\u2029\u202F\u205F\u3000]+ -> skip ;
COMMENT : '/*' ~[*]* '*' ('*' | ~[*/] ~[*]* '*')* '/' -> skip ;
// A byte order mark is no part of the text.
BYTE_ORDER_MARK : '\uFEFF' -> skip ;
// A byte order mark after other text is a syntax error, since no rule takes this token.
MISPLACED_MARK : ('=' | ';' | '+' | '-' | '^' | '.' | NAME | NUMBER | SKIPPED | COMMENT | '\uFEFF') '\uFEFF' ;
// Any other character is a syntax error, and is not just dropped.
UNEXPECTED : . ;
