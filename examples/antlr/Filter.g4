grammar Filter;

filter : condition EOF ;

condition
    : 'not' condition                      # Not
    | condition 'and' condition            # And
    | condition 'or' condition             # Or
    | column=NAME ('<' | '=' | '>') NUMBER # Comparison
    ;

NAME   : [a-z]+ ;
NUMBER : [0-9]+ ;
SPACE  : [ \t\r\n]+ -> skip ;
