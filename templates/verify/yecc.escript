#!/usr/bin/env escript
%% Builds source.yrl with yecc, with actions that make a tree in place of its own, and parses each
%% input. The argument is the start symbol; src/verify/oracles.rs describes the lines.
-mode(compile).

main([Start]) ->
    ok = io:setopts([{encoding, unicode}]),
    {ok, Source} = file:open("source.yrl", [read, {encoding, utf8}]),
    Text = forms(Source, list_to_atom(Start)),
    ok = file:write_file("g.yrl", unicode:characters_to_binary(Text)),
    case yecc:file("g.yrl", [return, {report, false}]) of
        {ok, _, _} ->
            {ok, g, Code} = compile:file("g.erl", [binary, no_ssa_opt]),
            {module, g} = code:load_binary(g, "g.erl", Code),
            answer(list_to_tuple(tokens()));
        {error, [{_, [{_, Module, Error} | _]} | _], _} ->
            io:format(standard_error, "~ts~n", [Module:format_error(Error)]),
            halt(1)
    end.

forms(Source, Start) ->
    case io:scan_erl_form(Source, '') of
        {ok, [{_, _, 'Erlang'}, {atom, _, code} | _], _} -> [];
        {ok, [{_, _, 'Header'}, {string, _, _} | _], _} -> forms(Source, Start);
        {ok, Tokens, _} -> [form(Tokens, Start), ".\n" | forms(Source, Start)];
        _ -> []
    end.

form([{var, _, 'Rootsymbol'} | _], Start) ->
    io_lib:format("Rootsymbol ~tw", [Start]);
form([Head, {'->', _} | Rest], _) ->
    Symbols = lists:takewhile(fun(Token) -> not ends_symbols(Token) end, Rest),
    Count = length([Symbol || Symbol <- Symbols, value(Symbol) =/= '$empty']),
    Parts = [io_lib:format("'$~w'", [N]) || N <- lists:seq(1, Count)],
    [word(Head), "-> ", lists:map(fun word/1, Symbols),
     ": {node, ", io_lib:format("~tw", [value(Head)]), ", [", lists:join(", ", Parts), "]}"];
form(Tokens, _) ->
    lists:map(fun word/1, lists:droplast(Tokens)).

ends_symbols({Category, _}) -> Category =:= ':' orelse Category =:= dot;
ends_symbols(_) -> false.

value({_, _, Value}) -> Value;
value({Value, _}) -> Value.

word({var, _, Name}) -> [atom_to_list(Name), " "];
word(Token) -> io_lib:format("~tw ", [value(Token)]).

tokens() ->
    case string:lexemes(io:get_line(""), " \n") of
        [] -> [];
        [_ | Numbers] -> [list_to_atom([list_to_integer(N) || N <- Numbers]) | tokens()]
    end.

answer(Tokens) ->
    case io:get_line("") of
        eof ->
            ok;
        Line ->
            Input = [{element(list_to_integer(N) + 1, Tokens), 1} || N <- string:lexemes(Line, " \n")],
            io:format("~ts~n", [bounded(Input)]),
            answer(Tokens)
    end.

%% A conflict may be settled so that the parser reduces for ever.
bounded(Input) ->
    Parse = fun() ->
        case g:parse(Input) of
            {ok, Tree} -> exit({answer, tree(Tree)});
            {error, _} -> exit({answer, "reject"})
        end
    end,
    Limit = #{size => 200000, kill => true, error_logger => false},
    {Process, Monitor} = spawn_opt(Parse, [monitor, {max_heap_size, Limit}]),
    receive
        {'DOWN', Monitor, process, Process, {answer, Answer}} -> Answer;
        {'DOWN', Monitor, process, Process, _} -> "unknown"
    end.

tree({node, Name, Parts}) -> ["(", atom_to_list(Name), [[" ", tree(Part)] || Part <- Parts], ")"];
tree(_) -> ".".
