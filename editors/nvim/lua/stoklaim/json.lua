--- Neovim 0.11 decodes a field that is `null` as nil, and 0.12 as `vim.NIL`, which counts as true.
local M = {}

--- Removes the null fields, at any depth and in place.
---@generic T
---@param value T
---@return T
function M.without_nulls(value)
  if type(value) ~= "table" then
    return value
  end
  for key, field in pairs(value) do
    if field == vim.NIL then
      value[key] = nil
    else
      M.without_nulls(field)
    end
  end
  return value
end

return M
