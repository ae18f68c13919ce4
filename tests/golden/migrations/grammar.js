module.exports = grammar({
  name: 'g',

  extras: $ => [
    /[\t-\r \u{85}\u{A0}\u{1680}\u{2000}-\u{200A}\u{2028}\u{2029}\u{202F}\u{205F}\u{3000}]+/u,
    $.COMMENT,
  ],

  word: $ => $.NAME,

  reserved: { global: $ => [
    'if', 'then', 'else', 'local', 'const',
  ] },

  precedences: $ => [
    ['caret', 'plus'],
  ],

  rules: {
    script: $ => choice(
      repeat1($.statement),
      blank(),
    ),

    // An `else` goes to the nearest `if`.
    statement: $ => choice(
      seq('if', field('test', $.sum), 'then', $.statement),
      seq(
        'if',
        field('test', $.sum),
        'then',
        alias($._statement_2, $.statement),
        'else',
        $.statement,
      ),
      seq(optional($.modifiers), field('target', $.place), '=', field('value', $.sum), ';'),
    ),

    _statement_2: $ => choice(
      seq(
        'if',
        field('test', $.sum),
        'then',
        alias($._statement_2, $.statement),
        'else',
        alias($._statement_2, $.statement),
      ),
      seq(optional($.modifiers), field('target', $.place), '=', field('value', $.sum), ';'),
    ),

    modifiers: $ => choice(
      seq('local', optional('const')),
      'const',
    ),

    sum: $ => choice(
      prec.left('plus', seq($.sum, '+', $.sum)),
      prec.left('plus', seq($.sum, '-', $.sum)),
      prec.right('caret', seq($.sum, '^', $.sum)),
      $.place,
      $.NUMBER,
    ),

    place: $ => choice(
      $.NAME,
      $.member,
    ),

    member: $ => seq($.place, '.', $.NAME),

    COMMENT: $ => /\/\*[^*]*\*(?:\*|[^*\/][^*]*\*)*\//,

    NAME: $ => /[_a-z]+/,

    NUMBER: $ => /[0-9]+/,
  },
});
