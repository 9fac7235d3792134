// The Lua that runs in Redis. Each script gets the queue's key prefix as its one key, which places it in a cluster.

/** How long a client counts as alive after it last said so. Unread mail is kept for twice as long. */
export const PRESENCE_MS = 15_000;
/** The same for a server. It outlasts a break of 5 s. */
const ANNOUNCEMENT_MS = 8000;
/** BullMQ logs each job's steps in a stream that nothing here reads. */
export const EVENTS_KEPT = 100;

/**
 * A full Redis lets a script write if its first write frees memory. Mail and signs of life are bounded, and the jobs that fill
 * Redis can't leave it without them.
 */
const EVEN_IF_FULL = `redis.call('DEL', KEYS[1] .. 'rxthreads:nothing')`;

const MAILBOX = `local mailbox = KEYS[1] .. 'rxthreads:mail:' .. ARGV[1]`;
const DELIVER = `redis.call('XADD', mailbox, '*', 'mail', ARGV[2])`;
const KEEP = `redis.call('PEXPIRE', mailbox, ${PRESENCE_MS * 2})`;
const SERVERS = `local servers, server = KEYS[1] .. 'rxthreads:servers', KEYS[1] .. 'rxthreads:server:'`;
/** BullMQ's idle workers wait on this key. */
const WAKE = `redis.call('ZADD', KEYS[1] .. 'marker', 0, '0')`;
/** BullMQ stores this limit once, and falls back to 10,000 if Redis loses it. So each sign of life stores it again. */
const CAP_EVENTS = `redis.call('HSET', KEYS[1] .. 'meta', 'opts.maxLenEvents', ${EVENTS_KEPT})`;

export const SCRIPTS = {
  toServer: `${EVEN_IF_FULL} ${MAILBOX} ${DELIVER} ${KEEP}`,
  // A client that was only blocked must not find a question without the news that followed it.
  toClient: `${EVEN_IF_FULL} ${MAILBOX}
    local alive = redis.call('EXISTS', KEYS[1] .. 'rxthreads:alive:' .. ARGV[1])
    if alive == 1 or redis.call('EXISTS', mailbox) == 1 then ${DELIVER} end
    if alive == 1 then ${KEEP} end
    return alive`,
  showLife: `${EVEN_IF_FULL} ${CAP_EVENTS}
    redis.call('SET', KEYS[1] .. 'rxthreads:alive:' .. ARGV[1], 1, 'PX', ${PRESENCE_MS})`,
  discard: `${MAILBOX}
    if #ARGV > 1 then redis.call('XDEL', mailbox, unpack(ARGV, 2)) end
    if redis.call('XLEN', mailbox) == 0 then redis.call('DEL', mailbox) end`,
  // Of a client's jobs: the active, and of those and the ones named, which have lost their server, are gone,
  // or are in none of the places where a server would find them.
  inspect: `
    local active, lost = {}, {}
    for _, id in ipairs(redis.call('LRANGE', KEYS[1] .. 'active', 0, -1)) do
      if string.sub(id, 1, #ARGV[1]) == ARGV[1] then
        table.insert(redis.call('EXISTS', KEYS[1] .. id .. ':lock') == 1 and active or lost, id)
      end
    end
    local listed
    local function isQueued(id)
      if redis.call('ZSCORE', KEYS[1] .. 'prioritized', id) or redis.call('ZSCORE', KEYS[1] .. 'delayed', id) then
        return true
      end
      if not listed then
        listed = {}
        for _, list in ipairs({ 'active', 'wait', 'paused' }) do
          for _, each in ipairs(redis.call('LRANGE', KEYS[1] .. list, 0, -1)) do listed[each] = true end
        end
      end
      return listed[id]
    end
    for i = 2, #ARGV do
      local fields = redis.call('HMGET', KEYS[1] .. ARGV[i], 'name', 'stc')
      if not fields[1] or fields[2] or not isQueued(ARGV[i]) then table.insert(lost, ARGV[i]) end
    end
    return { active, lost }`,
  announce: `${EVEN_IF_FULL} ${CAP_EVENTS} ${SERVERS}
    redis.call('SET', server .. ARGV[1], ARGV[2], 'PX', ${ANNOUNCEMENT_MS})
    local added = redis.call('SADD', servers, ARGV[1])
    for _, id in ipairs(redis.call('SRANDMEMBER', servers, 1)) do
      if redis.call('EXISTS', server .. id) == 0 then redis.call('SREM', servers, id) end
    end
    redis.call('PEXPIRE', servers, ${ANNOUNCEMENT_MS})
    return added`,
  withdraw: `${SERVERS} ${MAILBOX}
    redis.call('DEL', server .. ARGV[1], mailbox)
    redis.call('SREM', servers, ARGV[1])`,
  servers: `${SERVERS}
    local live = {}
    for _, id in ipairs(redis.call('SMEMBERS', servers)) do
      local text = id ~= ARGV[1] and redis.call('GET', server .. id)
      if text then table.insert(live, text) end
    end
    return live`,
  waiting: `return redis.call('ZCARD', KEYS[1] .. 'prioritized')`,
  wake: `${EVEN_IF_FULL} ${WAKE}`,
  // A full Redis refuses BullMQ's script for taking a job, unless it begins by promoting a delayed one. So the last in line
  // is delayed until now, which leaves it last. BullMQ's stall check is refused too, so dead servers' jobs are dropped here.
  unblock: `${EVEN_IF_FULL}
    for _, id in ipairs(redis.call('LRANGE', KEYS[1] .. 'active', 0, -1)) do
      if redis.call('EXISTS', KEYS[1] .. id .. ':lock') == 0 then
        redis.call('LREM', KEYS[1] .. 'active', 1, id)
        redis.call('DEL', KEYS[1] .. id)
      end
    end
    local id = redis.call('ZPOPMAX', KEYS[1] .. 'prioritized')[1] or redis.call('LPOP', KEYS[1] .. 'wait')
    if id then redis.call('ZADD', KEYS[1] .. 'delayed', 0, id) end`,
};
