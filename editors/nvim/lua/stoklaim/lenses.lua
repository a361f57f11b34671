--- Draws the lenses at the end of their lines, with each answer in its colour.
---
--- Neovim's own drawing has one colour for all lenses, and misses results: 0.11 drops a refresh while another is in
--- flight, and 0.12.2 ignores every refresh after the first edit. `vim.lsp.codelens.run()` still runs them.
local results = require("stoklaim.results")
local server = require("stoklaim.server")

local M = {}

local MARKS = vim.api.nvim_create_namespace("stoklaim.lenses")
--- Marks of lower priority come first, and the answer belongs before a diagnostic's text.
local PRIORITY = 1

-- Neovim 0.12 replaced most of this module's functions.
local IS_0_11 = vim.fn.has("nvim-0.12") == 0
local builtin = vim.lsp.codelens --[[@as table<string, function>]]

---@param buffer integer
---@param command lsp.Command
---@return string[]
local function highlight_of(buffer, command)
  local name = vim.tbl_get(command, "arguments", 1, "name")
  return results.highlight(buffer, name, command.title) or { "LspCodeLens" }
end

---@param buffer integer
---@param lenses lsp.CodeLens[] # in the order of the text
local function draw(buffer, lenses)
  ---@type table<integer, [string, string|string[]][]?>
  local rows = {}
  for _, lens in ipairs(lenses) do
    local command = assert(lens.command)
    local chunks = rows[lens.range.start.line] or {}
    if #chunks > 0 then
      table.insert(chunks, { " | ", "LspCodeLensSeparator" })
    end
    table.insert(chunks, { command.title, highlight_of(buffer, command) })
    rows[lens.range.start.line] = chunks
  end
  M.clear(buffer)
  for row, chunks in pairs(rows) do
    local mark = { virt_text = chunks, hl_mode = "combine", priority = PRIORITY, invalidate = true }
    vim.api.nvim_buf_set_extmark(buffer, MARKS, row, 0, mark)
  end
end

---@param buffer integer
function M.clear(buffer)
  vim.api.nvim_buf_clear_namespace(buffer, MARKS, 0, -1)
end

---@param buffer integer
function M.refresh(buffer)
  ---@param lenses lsp.CodeLens[]
  server.ask_about_text(buffer, "textDocument/codeLens", {}, function(lenses, context)
    if IS_0_11 then
      -- Its `run()` chooses among the saved lenses.
      builtin.save(lenses, buffer, context.client_id)
    end
    draw(buffer, lenses)
  end)
end

--- Keeps Neovim from drawing each lens a second time, as it does for a user who turns lenses on everywhere,
--- and on 0.11 after every `run()`.
---@param buffer integer
---@param client_id integer
function M.hide_builtin(buffer, client_id)
  if not vim.api.nvim_buf_is_loaded(buffer) then
    return
  elseif IS_0_11 then
    builtin.display({}, buffer, client_id)
  elseif builtin.is_enabled({ bufnr = buffer }) then
    builtin.enable(false, { bufnr = buffer })
  end
end

return M
