let rec yard_put out value =
  if Obj.is_int value then Buffer.add_char out '_'
  else if Obj.tag value = Obj.string_tag then Buffer.add_string out (Obj.obj value)
  else begin
    Buffer.add_char out '<';
    for at = 0 to Obj.size value - 1 do Buffer.add_char out ' '; yard_put out (Obj.field value at) done;
    Buffer.add_char out '>'
  end

let yard_probe_node label depth values =
  let out = Buffer.create 64 in
  Buffer.add_string out label;
  if depth >= 0 then Buffer.add_string out ("@" ^ string_of_int depth);
  List.iter (fun value -> Buffer.add_char out ' '; yard_put out value) values;
  Buffer.contents out ^ ")"
