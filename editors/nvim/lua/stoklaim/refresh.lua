--- Keeps lenses and inlay hints up to date, as results arrive without an edit.
local server = require("stoklaim.server")

local M = {}

-- From 0.12 on, Neovim refreshes lenses itself.
local enable_lenses = rawget(vim.lsp.codelens, "enable")

---@type table<integer, integer?> how many times each buffer's lenses were asked for
local lens_requests = {}

--- `vim.lsp.codelens.refresh` drops a request while another is in flight, and with it the newest result.
---@param buffer integer
local function refresh_lenses(buffer)
  local request = (lens_requests[buffer] or 0) + 1
  lens_requests[buffer] = request
  for _, client in ipairs(server.clients(buffer)) do
    local params = { textDocument = vim.lsp.util.make_text_document_params(buffer) }
    client:request("textDocument/codeLens", params, function(failure, lenses, context)
      if lens_requests[buffer] == request then
        vim.lsp.codelens.on_codelens(failure, lenses, context)
      end
    end, buffer)
  end
end

--- Neovim's own refresh marks the hints for redrawing when it asks for new ones, so a redraw before the answer
--- leaves the old ones on the screen. Here the new ones are fetched first.
---@param buffer integer
local function refresh_hints(buffer)
  for _, client in ipairs(server.clients(buffer)) do
    local params = {
      textDocument = vim.lsp.util.make_text_document_params(buffer),
      range = {
        start = { line = 0, character = 0 },
        ["end"] = { line = vim.api.nvim_buf_line_count(buffer), character = 0 },
      },
    }
    client:request("textDocument/inlayHint", params, function(failure, hints, context)
      vim.lsp.handlers["textDocument/inlayHint"](failure, hints, context)
      vim.lsp.handlers["workspace/inlayHint/refresh"](failure, nil, context)
    end, buffer)
  end
end

---@param buffer integer
function M.attach(buffer)
  local group = vim.api.nvim_create_augroup("stoklaim.refresh." .. buffer, {})
  ---@param events string[]
  ---@param refresh fun(buffer: integer)
  local function on(events, refresh)
    vim.api.nvim_create_autocmd(events, {
      group = group,
      buffer = buffer,
      callback = function()
        refresh(buffer)
      end,
    })
  end

  vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  -- A hidden buffer's results change when a file that it imports does.
  on({ "BufWinEnter" }, refresh_hints)
  if enable_lenses then
    enable_lenses(true, { bufnr = buffer })
  else
    on({ "TextChanged", "TextChangedI" }, refresh_lenses)
    refresh_lenses(buffer)
  end
end

---@param refresh fun(buffer: integer)
---@return lsp.Handler
local function for_every_buffer(refresh)
  return function(_, _, context)
    local client = vim.lsp.get_client_by_id(context.client_id)
    for buffer in pairs(client and client.attached_buffers or {}) do
      refresh(buffer)
    end
    return vim.NIL
  end
end

M.on_hints_changed = for_every_buffer(refresh_hints)
M.on_lenses_changed = not enable_lenses and for_every_buffer(refresh_lenses) or nil

return M
