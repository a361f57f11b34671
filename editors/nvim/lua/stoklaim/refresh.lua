--- Decides when lenses and inlay hints are drawn again: after an edit, and as results arrive without one.
local hints = require("stoklaim.hints")
local json = require("stoklaim.json")
local lenses = require("stoklaim.lenses")
local results = require("stoklaim.results")

local M = {}

---@param buffer integer
local function refresh_both(buffer)
  lenses.refresh(buffer)
  hints.refresh(buffer)
end

---@param buffer integer
---@param client_id integer
function M.attach(buffer, client_id)
  local group = vim.api.nvim_create_augroup("stoklaim.refresh." .. buffer, {})
  ---@param events string[]
  ---@param action fun(data: any)
  local function on(events, action)
    vim.api.nvim_create_autocmd(events, {
      group = group,
      buffer = buffer,
      callback = function(event)
        action(event.data)
      end,
    })
  end

  on({ "TextChanged", "TextChangedI" }, function()
    lenses.refresh(buffer)
  end)
  -- A hidden buffer's results change when a file that it imports does.
  on({ "BufWinEnter" }, function()
    refresh_both(buffer)
  end)
  on({ "LspRequest" }, function(data)
    if data.request.method == "textDocument/codeLens" and data.request.type == "complete" then
      -- The answer is handled only after this event.
      vim.schedule(function()
        lenses.hide_builtin(buffer, client_id)
      end)
    end
  end)
  on({ "LspDetach" }, function(data)
    if data.client_id == client_id then
      vim.api.nvim_del_augroup_by_id(group)
      results.forget(buffer)
      lenses.clear(buffer)
      hints.clear(buffer)
    end
  end)
  vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  lenses.refresh(buffer)
end

---@param context lsp.HandlerContext
---@return integer[]
local function buffers_of(context)
  local client = vim.lsp.get_client_by_id(context.client_id)
  return vim.tbl_keys(client and client.attached_buffers or {})
end

--- Answers the server's request for a refresh.
---@param refresh fun(buffer: integer)
---@return lsp.Handler
function M.handler(refresh)
  return function(_, _, context)
    for _, buffer in ipairs(buffers_of(context)) do
      refresh(buffer)
    end
    return vim.NIL
  end
end

---@param params { uri: string, results: stoklaim.Result[] }
---@param context lsp.HandlerContext
function M.on_results(_, params, context)
  for _, buffer in ipairs(buffers_of(context)) do
    -- The server and the editor may escape the same path differently.
    if vim.uri_to_fname(vim.uri_from_bufnr(buffer)) == vim.uri_to_fname(params.uri) then
      results.set(buffer, json.without_nulls(params.results))
      refresh_both(buffer)
    end
  end
end

return M
