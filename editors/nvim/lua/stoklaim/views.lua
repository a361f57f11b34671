--- Opens the views that the server asks for, and tells them when their model changes.
local json = require("stoklaim.json")

local M = {}

---@class stoklaim.Show
---@field view "sweep"|"measures"|"sensitivity"|"stepper"|"graph"
---@field uri string
---@field name? string
---@field choices? integer[]
---@field note? string

--- The module that draws each view.
local MODULES = {
  sweep = "tables",
  measures = "tables",
  sensitivity = "tables",
  stepper = "stepper",
  graph = "graph",
}

M.names = vim.tbl_keys(MODULES)

---@type table<string, stoklaim.Pane> at most one for each module
local panes = {}

---@param show stoklaim.Show
function M.on_show(_, show)
  local kind = MODULES[show.view]
  local old = panes[kind]
  if old and old:is_open() then
    vim.api.nvim_buf_delete(old.buffer, {})
  end
  panes[kind] = require("stoklaim." .. kind).open(json.without_nulls(show))
end

---@param uri string
function M.reload(uri)
  for _, pane in pairs(panes) do
    if pane:is_open() and pane.uri == uri then
      pane:invalidate()
    end
  end
end

---@param params { uri: string }
function M.on_changed(_, params)
  M.reload(params.uri)
end

---@param params { uri: string }
function M.on_moved(_, params)
  for _, pane in pairs(panes) do
    -- A pane that is out of date will get the new places with its next answer.
    if pane:is_open() and pane.uri == params.uri and pane.is_current and pane.on_move then
      pane.on_move()
    end
  end
end

return M
