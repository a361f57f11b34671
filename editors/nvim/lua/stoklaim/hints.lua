--- Draws the inlay hints that are results, each in its colour, and leaves the others to Neovim.
local json = require("stoklaim.json")
local results = require("stoklaim.results")
local server = require("stoklaim.server")

local M = {}

local MARKS = vim.api.nvim_create_namespace("stoklaim.hints")

---@param buffer integer
---@param hint lsp.InlayHint
---@param name string the formula whose result it shows
---@param encoding "utf-8"|"utf-16"|"utf-32"
local function draw(buffer, hint, name, encoding)
  local label = hint.label --[[@as string]]
  local row = hint.position.line
  local line = vim.api.nvim_buf_get_lines(buffer, row, row + 1, false)[1] or ""
  local column = vim.str_byteindex(line, encoding, hint.position.character, false)
  vim.api.nvim_buf_set_extmark(buffer, MARKS, row, column, {
    virt_text = { { " " }, { label, results.highlight(buffer, name, label) or "LspInlayHint" } },
    virt_text_pos = "inline",
    hl_mode = "combine",
  })
end

---@param buffer integer
function M.clear(buffer)
  vim.api.nvim_buf_clear_namespace(buffer, MARKS, 0, -1)
end

---@param failure? lsp.ResponseError
---@param hints? lsp.InlayHint[]
---@param context lsp.HandlerContext
function M.on_hints(failure, hints, context)
  local buffer = assert(context.bufnr)
  local client = vim.lsp.get_client_by_id(context.client_id)
  if failure or not client or not server.is_about_present_text(context) then
    return
  end
  M.clear(buffer)
  local others = {}
  for _, hint in ipairs(json.without_nulls(hints or {})) do
    local name = vim.tbl_get(hint, "data", "result")
    if not name then
      table.insert(others, hint)
    elseif vim.lsp.inlay_hint.is_enabled({ bufnr = buffer }) then
      draw(buffer, hint, name, client.offset_encoding)
    end
  end
  vim.lsp.handlers["textDocument/inlayHint"](nil, others, context)
end

--- Neovim's own refresh marks the hints for redrawing when it asks for new ones, so a redraw before the answer
--- leaves the old ones on the screen. Here the new ones are fetched first.
---@param buffer integer
function M.refresh(buffer)
  local everything = {
    start = { line = 0, character = 0 },
    ["end"] = { line = vim.api.nvim_buf_line_count(buffer), character = 0 },
  }
  server.ask_about_text(buffer, "textDocument/inlayHint", { range = everything }, function(hints, context)
    M.on_hints(nil, hints, context)
    vim.lsp.handlers["workspace/inlayHint/refresh"](nil, nil, context)
  end)
end

return M
