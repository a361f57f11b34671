--- What the server has said of each formula, which decides the colour of its answer.
local highlights = require("stoklaim.highlights")

local M = {}

---@class stoklaim.Result
---@field name string
---@field kind "formula"|"assert"|"sweep"
---@field text? string
---@field verdict? boolean
---@field stale boolean

---@type table<integer, table<string, stoklaim.Result?>?> by buffer and name
local known = {}

---@param buffer integer
---@param results stoklaim.Result[]
function M.set(buffer, results)
  local by_name = {}
  for _, result in ipairs(results) do
    by_name[result.name] = result
  end
  known[buffer] = by_name
end

---@param buffer integer
function M.forget(buffer)
  known[buffer] = nil
end

---@param result stoklaim.Result
---@return string[]
local function highlight_of(result)
  if result.stale then
    return { "StoklaimStale" }
  elseif result.kind ~= "assert" or result.verdict == nil then
    return highlights.bold("StoklaimAnswer")
  end
  return highlights.bold(result.verdict and "StoklaimPassed" or "StoklaimFailed")
end

--- The highlight groups for a lens or hint of this formula, if its label holds the formula's answer.
---@param buffer integer
---@param name? string
---@param label string
---@return string[]?
function M.highlight(buffer, name, label)
  local result = name and (known[buffer] or {})[name]
  if not (result and result.text) then
    return nil
  end
  -- Only a hint puts this before a number.
  local answer = result.text:gsub("^= ", "")
  return label:find(answer, 1, true) and highlight_of(result) or nil
end

return M
