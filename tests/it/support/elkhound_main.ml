
let kind name =
  let rec find number = if G.gUserActions.Useract.terminalName number = name then number else find (number + 1) in
  find 0

class lexer words = object
  inherit Lexerint.tLexerInterface
  val mutable rest = words
  method getToken () =
    match rest with
    | [] -> tokType <- 0
    | word :: later ->
        let name, value = token word in
        rest <- later; tokType <- kind name; sval <- value
  method tokenDesc () = ""
  method tokenKindDesc _ = ""
end

(* Elkhound prints its own messages on the standard output, so the answers go to the standard error. *)
let () =
  try
    while true do
      let lexer = new lexer (List.filter (( <> ) "") (String.split_on_char ' ' (read_line ()))) in
      let result = ref (Obj.repr 0) in
      lexer#getToken ();
      let accepted = Glr.glrParse (Glr.makeGLR G.gParseTables G.gUserActions) lexer result in
      prerr_endline (if accepted then show (Obj.obj !result) else "error")
    done
  with End_of_file -> ()
