--- A scratch buffer that shows the answer to one request about a model, and follows the model's edits.
local json = require("stoklaim.json")
local server = require("stoklaim.server")

local CONTENT_MODIFIED = -32801
local TYPING_PAUSE_MS = 200
local HIGHLIGHTS = vim.api.nvim_create_namespace("stoklaim.pane")

---@class stoklaim.Line
---@field text string
---@field highlight? string

---@class stoklaim.Pane
---@field buffer integer
---@field uri string the model
---@field on_change fun() fills the pane again, once the model has changed
---@field on_move? fun() renews the pane's places in the model, after an edit that only moved text
---@field is_current? boolean whether its lines hold for the model as it is now
---@field private lines stoklaim.Line[] the last answer
---@field private generation integer only the latest request is shown
local Pane = {}
Pane.__index = Pane

---@param uri string
---@param filetype string
---@return stoklaim.Pane
function Pane.new(uri, filetype)
  local buffer = vim.api.nvim_create_buf(false, true)
  vim.bo[buffer].bufhidden = "wipe"
  local fields = { buffer = buffer, uri = uri, lines = {}, generation = 0, on_change = function() end }
  local pane = setmetatable(fields, Pane)
  pane:draw({ { text = "Checking…", highlight = "Comment" } })
  pane:map("q", "Close", function()
    vim.api.nvim_buf_delete(buffer, {})
  end)
  vim.bo[buffer].filetype = filetype
  return pane
end

--- Opens a window for the pane, to the right of all others.
---@param scheme string what the buffer's name starts with
function Pane:open_split(scheme)
  local model = vim.fn.fnamemodify(vim.uri_to_fname(self.uri), ":~:.")
  vim.api.nvim_buf_set_name(self.buffer, ("%s://%s"):format(scheme, model))
  local window = vim.api.nvim_open_win(self.buffer, true, { split = "right", win = -1, style = "minimal" })
  for _, option in ipairs({ "cursorline", "wrap", "linebreak", "breakindent" }) do
    vim.wo[window][0][option] = true
  end
end

---@return boolean
function Pane:is_open()
  return vim.api.nvim_buf_is_valid(self.buffer)
end

---@param key string
---@param description string
---@param action fun()
function Pane:map(key, description, action)
  vim.keymap.set("n", key, action, { buffer = self.buffer, desc = description, nowait = true })
end

--- Replaces the text; a floating window takes its size.
---@param lines stoklaim.Line[]
---@private
function Pane:draw(lines)
  local texts, width = {}, 30
  for index, line in ipairs(lines) do
    texts[index] = line.text:gsub("\n", " ")
    width = math.max(width, vim.fn.strdisplaywidth(texts[index]))
  end
  vim.bo[self.buffer].modifiable = true
  vim.api.nvim_buf_clear_namespace(self.buffer, HIGHLIGHTS, 0, -1)
  vim.api.nvim_buf_set_lines(self.buffer, 0, -1, false, texts)
  vim.bo[self.buffer].modifiable = false
  for index, line in ipairs(lines) do
    local mark = { end_col = #texts[index], hl_group = line.highlight }
    vim.api.nvim_buf_set_extmark(self.buffer, HIGHLIGHTS, index - 1, 0, mark)
  end
  for _, window in ipairs(vim.fn.win_findbuf(self.buffer)) do
    if vim.api.nvim_win_get_config(window).relative ~= "" then
      vim.api.nvim_win_set_width(window, math.min(width, vim.o.columns - 4))
      vim.api.nvim_win_set_height(window, math.max(1, math.min(#lines, vim.o.lines - 6)))
    end
  end
end

--- Shows an answer.
---@param lines stoklaim.Line[]
function Pane:show(lines)
  self.is_current = true
  self.lines = lines
  self:draw(lines)
end

--- Says why the last answer does not hold, and dims it.
---@param message string
---@private
function Pane:say(message)
  self.is_current = false
  local lines = {}
  for text in vim.gsplit(message, "\n") do
    table.insert(lines, { text = text, highlight = "WarningMsg" })
  end
  for _, line in ipairs(self.lines) do
    table.insert(lines, { text = line.text, highlight = "StoklaimStale" })
  end
  self:draw(lines)
end

--- Drops whatever the pane was waiting for.
---@return fun(): boolean is_wanted true until the next call, or until the pane closes
---@private
function Pane:supersede()
  local generation = self.generation + 1
  self.generation = generation
  return function()
    return generation == self.generation and self:is_open()
  end
end

--- A failure is shown in the pane, above the last answer.
---@param method string
---@param params table
---@param receive fun(result: any)
function Pane:request(method, params, receive)
  local is_wanted = self:supersede()
  local model = vim.uri_to_bufnr(self.uri)
  local client = server.clients(model)[1]
  if not client then
    self:say("The model is not open, or its server has stopped.")
    return
  end
  client:request(method, vim.tbl_extend("error", params, { uri = self.uri }), function(failure, result)
    if not is_wanted() then
      return
    elseif not failure then
      receive(json.without_nulls(result))
    elseif failure.code == CONTENT_MODIFIED then
      self:invalidate()
    else
      self:say(failure.message)
    end
  end, model)
end

--- Dims the old numbers at once, and asks for new ones when the typing pauses.
function Pane:invalidate()
  local is_wanted = self:supersede()
  self:say("Stale: the model has changed. Checking again…")
  vim.defer_fn(function()
    if is_wanted() then
      self.on_change()
    end
  end, TYPING_PAUSE_MS)
end

return Pane
