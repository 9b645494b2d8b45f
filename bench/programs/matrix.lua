local function tabulate(size, f)
  local result = {}
  for i = 1, size do result[i] = f(i) end
  return result
end

local function matrix(size, f)
  return tabulate(size, function(i) return tabulate(size, function(j) return f(i, j) end) end)
end

local function dot(a, b, size)
  local sum = 0
  for i = 1, size do sum = sum + a[i] * b[i] end
  return sum
end

local function multiply(a, b, size)
  local columns = matrix(size, function(i, j) return b[j][i] end)
  return matrix(size, function(i, j) return dot(a[i], columns[j], size) end)
end

local size = tonumber(arg[1])
local a = matrix(size, function(i, j) return (i - 1 + 2 * (j - 1)) % 7 end)
local b = matrix(size, function(i, j) return (i - 1) * (j - 1) % 5 end)
local product = multiply(a, b, size)
print(dot(product[2], product[size], size))
