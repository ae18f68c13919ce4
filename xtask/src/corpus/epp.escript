#!/usr/bin/env escript
%% Prints each of the files that epp and erl_parse accept with no macro set. The arguments are folders, `--`, and files.
main(Arguments) ->
    {Folders, [_ | Files]} = lists:splitwith(fun(Word) -> Word /= "--" end, Arguments),
    [io:format("~ts~n", [File]) || File <- Files, accepts(File, Folders)].

accepts(File, Folders) ->
    {ok, Forms} = epp:parse_file(File, Folders, []),
    not lists:keymember(error, 1, Forms).
