local bodies = {
  { 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 39.5 },
  { 4.8, -1.2, -0.1, 0.6, 2.8, -0.03, 0.038 },
  { 8.3, 4.1, -0.4, -1.0, 1.8, 0.01, 0.011 },
  { 12.9, -15.1, -0.2, 1.1, 0.9, -0.01, 0.0017 },
  { 15.4, -25.9, 0.2, 1.0, 0.6, -0.03, 0.002 },
}
local sqrt = math.sqrt

local function accelerate(body, dx, dy, dz, pull)
  body[4] = body[4] + dx * pull
  body[5] = body[5] + dy * pull
  body[6] = body[6] + dz * pull
end

local function advance(dt)
  for i = 1, #bodies do
    local a = bodies[i]
    for j = i + 1, #bodies do
      local b = bodies[j]
      local dx, dy, dz = b[1] - a[1], b[2] - a[2], b[3] - a[3]
      local square = dx * dx + dy * dy + dz * dz
      local scale = dt / (square * sqrt(square))
      accelerate(a, dx, dy, dz, b[7] * scale)
      accelerate(b, dx, dy, dz, -(a[7] * scale))
    end
    a[1] = a[1] + dt * a[4]
    a[2] = a[2] + dt * a[5]
    a[3] = a[3] + dt * a[6]
  end
end

for _ = 1, tonumber(arg[1]) do advance(0.01) end
for _, body in ipairs(bodies) do print(math.floor(body[1] * 1e6)) end
