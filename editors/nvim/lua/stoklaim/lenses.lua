--- Keeps lenses and inlay hints up to date.
local M = {}

-- From 0.12 on, Neovim refreshes lenses itself.
local enable_lenses = rawget(vim.lsp.codelens, "enable")

---@type table<integer, integer?> how many times each buffer's lenses were asked for
local requests = {}

--- `vim.lsp.codelens.refresh` drops a request while another is in flight, and with it the newest result.
---@param buffer integer
local function refresh(buffer)
  local request = (requests[buffer] or 0) + 1
  requests[buffer] = request
  for _, client in ipairs(require("stoklaim.server").clients(buffer)) do
    local params = { textDocument = vim.lsp.util.make_text_document_params(buffer) }
    client:request("textDocument/codeLens", params, function(failure, lenses, context)
      if requests[buffer] == request then
        vim.lsp.codelens.on_codelens(failure, lenses, context)
      end
    end, buffer)
  end
end

---@param buffer integer
function M.attach(buffer)
  vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  if enable_lenses then
    enable_lenses(true, { bufnr = buffer })
    return
  end
  vim.api.nvim_create_autocmd({ "TextChanged", "TextChangedI" }, {
    group = vim.api.nvim_create_augroup("stoklaim.lenses." .. buffer, {}),
    buffer = buffer,
    callback = function()
      refresh(buffer)
    end,
  })
  refresh(buffer)
end

---@param context lsp.HandlerContext
local function refresh_all(_, _, context)
  local client = vim.lsp.get_client_by_id(context.client_id)
  for buffer in pairs(client and client.attached_buffers or {}) do
    refresh(buffer)
  end
  return vim.NIL
end

--- The handler of `workspace/codeLens/refresh`, where Neovim has none.
---@type lsp.Handler?
M.on_refresh = not enable_lenses and refresh_all or nil

return M
