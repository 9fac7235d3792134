import Ajv from 'ajv';

const text = { type: 'string', minLength: 1 };
const count = { type: 'integer', minimum: 0 };
const oneOrMany = item => ({ anyOf: [item, { type: 'array', items: item, minItems: 1 }] });

const emoji = {
  type: 'object',
  required: ['label', 'hexcode', 'emoji', 'type', 'version'],
  additionalProperties: false,
  properties: {
    // Tighter than the data, so that some records fail and their errors travel back.
    label: { ...text, maxLength: 60 },
    hexcode: { type: 'string', pattern: '^[0-9A-F]{4,5}(-[0-9A-F]{4,5})*$' },
    emoji: text,
    text: { type: 'string' },
    type: { enum: [0, 1] },
    version: { type: 'number', minimum: 0 },
    order: count,
    group: count,
    subgroup: count,
    gender: { enum: [0, 1] },
    tone: oneOrMany({ type: 'integer', minimum: 1, maximum: 5 }),
    emoticon: oneOrMany(text),
    tags: { type: 'array', items: text, uniqueItems: true },
    skins: { type: 'array', items: { $ref: '#' } },
  },
};

const isValid = new Ajv({ allErrors: true }).compile(emoji);

/** Gives what is wrong with a batch of records. */
export const run = records =>
  records.flatMap(record =>
    isValid(record)
      ? []
      : isValid.errors.map(({ instancePath, message }) => ({ of: record.hexcode, instancePath, message })),
  );
