// The form view of a policy. It edits the policy's JSON in place and leaves alone what it does not show.
import { fill, h } from '../ui/dom.js';
import { checkbox, field, segments, tokens } from '../ui/fields.js';
import { ruleEditor } from './rule.js';
import { elements, targetsOf } from './words.js';

const languages = { '': 'Message to the blocked person', en: 'Message in English', ru: 'Message in Russian' };

export function policyForm({ policy, vocabulary, isNew, onchange }) {
  const set = (name, value) => {
    if (value === undefined) delete policy[name];
    else policy[name] = value;
    onchange();
  };
  const text = (name, props) => h('input', { id: name, value: policy[name] ?? '', autocomplete: 'off', oninput: ({ target }) => set(name, target.value), ...props });

  // Only a deny may have these, but switching to allow and back should not lose them.
  let shelved = {};
  const denial = h('div');
  const drawDenial = () => fill(denial, policy.effect === 'deny' && denialFields(policy, set)).toggleAttribute('hidden', policy.effect !== 'deny');
  const pickEffect = (effect) => {
    if (effect === 'deny') Object.assign(policy, JSON.parse(JSON.stringify(shelved)));
    else shelved = { message: policy.message, mode: policy.mode, sign_in_again: policy.sign_in_again };
    if (effect === 'allow') for (const name of Object.keys(shelved)) delete policy[name];
    set('effect', effect);
    drawDenial();
  };
  drawDenial();

  return h('div.stack',
    h('div.head',
      isNew && field('Name', text('uid', { placeholder: 'risky-deletes', spellcheck: false })),
      !isNew && field('Description', text('description')),
      h('div.field', h('span', 'Effect'), segments('effect', 'Effect', [['allow', 'Allow'], ['deny', 'Deny']], policy.effect, pickEffect))),
    isNew && field('Description', text('description', { placeholder: 'What it is for, for the next admin' })),
    elements.map((element) => ruleEditor(policy, element, vocabulary.filter((a) => a.element === element), onchange)),
    denial,
    advancedFields(policy, set));
}

function denialFields(policy, set) {
  const messages = typeof policy.message === 'object' ? { ...policy.message } : { '': policy.message ?? '' };
  const setMessage = (language, text) => {
    messages[language] = text;
    const written = Object.entries(messages).filter(([, message]) => message);
    if (written.length === 0) set('message', undefined);
    else if (written.length === 1 && written[0][0] === '') set('message', written[0][1]);
    else set('message', Object.fromEntries(written));
  };
  const messageField = (language) => field(languages[language] ?? `Message (${language})`,
    h('textarea', { rows: 2, lang: language, value: messages[language] ?? '', oninput: ({ target }) => setMessage(language, target.value) }));
  const translate = () => {
    setMessage('en', messages[''] ?? messages.en ?? '');
    delete messages[''];
    setMessage('ru', '');
    draw();
    texts.querySelector('[lang=ru]').focus();
  };
  const texts = h('div.stack.tight');
  const draw = () => fill(texts, Object.keys(messages).map(messageField),
    !('ru' in messages) && h('div', h('button.slim', { type: 'button', onclick: translate }, '+ In Russian')));
  draw();

  return h('div.element', h('h3', 'Then'), h('div.stack.tight',
    checkbox('Report only: log what it would block, and block nothing', policy.mode === 'report', (on) => set('mode', on ? 'report' : undefined)),
    checkbox('Offer “Sign in again”', Boolean(policy.sign_in_again), (on) => set('sign_in_again', on || undefined)),
    texts));
}

function advancedFields(policy, set) {
  const targeted = elements.slice(0, 3);
  const setTarget = (element, patterns) => set('targets', { ...policy.targets, [`${element}_id`]: patterns.length ? patterns : undefined });
  const examples = { subject: 'Usernames, such as guest*', resource: 'Such as course/2/*', action: 'Such as Delete' };
  return h('details', { open: Number(policy.priority) > 0 || targeted.some((element) => targetsOf(policy, element).length) },
    h('summary', 'Targets and priority'),
    h('div.fields',
      targeted.map((element) => field(`Only these ${element} ids`,
        tokens({ values: targetsOf(policy, element), onchange: (patterns) => setTarget(element, patterns) }), examples[element])),
      field('Priority', h('input', { type: 'number', min: 0, value: policy.priority ?? 0, oninput: ({ target }) => set('priority', Number(target.value)) }),
        'Counts under highest_priority')));
}
