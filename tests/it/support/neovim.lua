-- Renames a rule, types a wrong one, formats and saves, all through Neovim's own client.
local function wait(condition)
  assert(vim.wait(60000, condition, 10), "the server did not answer")
end
local clients = vim.lsp.get_clients or vim.lsp.get_active_clients
wait(function() return clients()[1] and clients()[1].initialized end)

local function ask(method, parameters)
  parameters.textDocument = { uri = vim.uri_from_bufnr(0) }
  local _, answer = next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, parameters, 60000))
  return answer.result
end

local renaming = ask("rename", { position = { line = 4, character = 16 }, newName = "atom" })
vim.lsp.util.apply_workspace_edit(renaming, "utf-16")
vim.cmd("wall")

vim.api.nvim_buf_set_lines(0, -1, -1, false, { "extra:lost;" })
wait(function()
  for _, each in ipairs(vim.diagnostic.get(0)) do
    if each.lnum == 5 and each.col == 6 then
      print(each.message)
      return true
    end
  end
end)

vim.lsp.util.apply_text_edits(ask("formatting", {}), vim.api.nvim_get_current_buf(), "utf-16")
vim.cmd("wall | qall")
