import { Component, type ApplicationConfig } from '@angular/core';
import { provideClientHydration } from '@angular/platform-browser';
import { Search } from './search';

export const appConfig: ApplicationConfig = { providers: [provideClientHydration()] };

@Component({ selector: 'app-root', imports: [Search], template: '<app-search />' })
export class App {}
