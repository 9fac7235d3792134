import { expose } from 'comlink';

expose({ increment: n => n + 1, echo: value => value });
